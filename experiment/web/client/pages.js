// Pages that wait for a key or a button, as ordinary documents. The twin of window/page_screen.py.

import { CARD, length } from "./canvas.js";
import { paragraphs } from "./direction.js";
import { namesOf } from "./keys.js";
import { BACK, Paused, REREAD } from "./session.js";

/** @typedef {import("./canvas.js").Canvas} Canvas */
/** @typedef {import("./presenter.js").Presenter} Presenter */

const CONTROLS = "a, button, input";
const COPY_STYLE =
  "body{max-width:42em;margin:2em auto;font:1rem/1.5 sans-serif}img{max-width:100%}.plain{white-space:pre-wrap}";

/** @template {keyof HTMLElementTagNameMap} K @param {K} tag
 * @param {object} properties @param {(Node | string)[]} children @returns {HTMLElementTagNameMap[K]} */
function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** @param {string} label @param {() => void} onclick */
const button = (label, onclick, className = "") =>
  make("button", { type: "button", dir: "auto", className, onclick }, label);

/** Says whether a notice is a page, rather than a moment of a trial. @param {Notice} notice */
export const isPage = ({ keys, target }) => keys.length > 0 && !target;

/** Returns a picture from the copy that was loaded, since a host may by now refuse to send it.
 * @param {Canvas} canvas @param {string} path @param {string} label */
function picture({ study, images }, path, label) {
  const [image] = images.get(study.pictures[path]) ?? [];
  const sheet = make("canvas", { width: image?.naturalWidth, height: image?.naturalHeight });
  if (image) sheet.getContext("2d")?.drawImage(image, 0, 0);
  sheet.setAttribute("role", "img");
  sheet.setAttribute("aria-label", label || study.pageWords.picture_label);
  return sheet;
}

/** Returns a page's words and pictures. Its HTML is the parser's, in which a study's own is text.
 * @param {Canvas} canvas @param {Notice} notice */
function content(canvas, { text, pictures, item, page }) {
  const { study } = canvas;
  const article = make("article", page?.html ? { innerHTML: page.html } : { className: "plain" });
  if (!page?.html) article.append(...paragraphs(study, text));
  else
    for (const block of article.children)
      block.setAttribute("dir", paragraphs(study, block.textContent ?? "")[0].dir);
  for (const link of article.querySelectorAll("a"))
    Object.assign(link, { target: "_blank", rel: "noopener noreferrer" });
  for (const image of article.querySelectorAll("img"))
    image.replaceWith(picture(canvas, image.dataset.picture ?? "", image.alt));
  const below = pictures.map((path) => picture(canvas, path, ""));
  if (below.length) article.append(make("div", { className: "pictures" }, ...below));
  if (item !== null) {
    const frame = make("div", { className: "drawn" }, canvas.card(item, [0, 0, ...CARD]));
    Object.assign(frame.style, { width: length(CARD[0] + 0.036), height: length(CARD[1] + 0.036) });
    article.append(frame);
  }
  return article;
}

/** Saves all the pages of the consent form as one file, with the ticks so far.
 * @param {Canvas} canvas @param {HTMLInputElement[]} boxes */
function saveCopy(canvas, boxes) {
  const body = make("body", {}, ...canvas.study.pages.consent.map((one) => content(canvas, one)));
  for (const sheet of body.querySelectorAll("canvas"))
    sheet.replaceWith(
      make("img", { src: sheet.toDataURL(), alt: sheet.getAttribute("aria-label") ?? "" }),
    );
  for (const { checked, parentElement } of boxes)
    body.append(
      make("p", { dir: "auto" }, `${checked ? "☑" : "☐"} ${parentElement?.textContent}`),
    );
  body.append(make("p", {}, new Date().toLocaleString()));
  const head = `<meta charset="utf-8"><title>${document.title}</title><style>${COPY_STYLE}</style>`;
  const file = `<!doctype html><html lang="${document.documentElement.lang}">${head}${body.outerHTML}</html>`;
  const href = URL.createObjectURL(new Blob([file], { type: "text/html" }));
  make("a", { href, download: "consent.html" }).click();
}

/** One showing of a page. `reply` settles on what `Stage.notice` returns. */
export class Page {
  /** @type {"" | "must_tick" | "confirm_decline"} */
  #warning = "";
  #read = false;
  /** @type {(reply: string | null) => void} */
  #settle = () => {};
  /** @type {Promise<string | null>} */
  reply = new Promise((resolve) => (this.#settle = resolve));

  /** A page that `stays` has no way on, but may have one back. @param {Canvas} canvas @param {Notice} notice */
  constructor(canvas, notice, stays = false) {
    const { keys, pageWords: words, backKey } = (this.study = canvas.study);
    const { back, consent, statements = [] } = notice.page ?? {};
    this.notice = notice;
    this.required = statements.map(([, required]) => required);
    const changed = () => this.#warn("");
    this.boxes = statements.map(([, required]) =>
      make("input", { type: "checkbox", required, onchange: changed }),
    );
    const labels = statements.map(([text], k) =>
      make("label", { dir: "auto" }, this.boxes[k], make("span", {}, text)),
    );
    const header = make("div", { className: "tools" }, make("span", {}, notice.progress ?? ""));
    if (document.fullscreenEnabled && !document.fullscreenElement && !stays) {
      const enlarge = button(words.full_screen_button, () => {
        document.documentElement.requestFullscreen().catch(() => {});
        enlarge.remove();
        this.scroller.focus();
      });
      header.append(enlarge);
    }
    const body = make("div", { className: "body" }, content(canvas, notice), ...labels);
    if (consent) {
      // These end the form, and take no place of Next's, so that no second click answers.
      const answer = (/** @type {"agree" | "decline"} */ name) =>
        button(words[`${name}_button`], () => ((this.#read = true), this.#act(keys[name])));
      const copy = button(words.copy_button, () => saveCopy(canvas, this.boxes));
      body.append(make("div", { className: "answers" }, copy, answer("decline"), answer("agree")));
    }
    this.scroller = make("div", { className: "scroller", tabIndex: 0 }, header, body);
    this.scroller.onscroll = () => this.#measure();

    /** @type {(name: string, key: string) => HTMLButtonElement} */
    const keyed = (name, key) => button(words[`${name}_button`], () => this.#act(key), name);
    this.prompt = make("p", { dir: "auto" });
    this.prompt.setAttribute("aria-live", "polite");
    this.more = button(words.more_button, () => this.#readOn(), "more");
    this.back = keyed("back", backKey);
    this.decline = keyed("decline", keys.decline);
    this.forward = keyed("next", keys.next);
    this.forward.hidden = stays || Boolean(consent);
    const stop = notice.keys.includes(keys.quit) ? [keyed("stop", keys.quit)] : [];
    const row = [this.back, this.decline, ...stop, this.more, this.prompt, this.forward];
    this.node = make(
      "div",
      { className: "page" },
      this.scroller,
      make("div", { className: "controls" }, ...row),
    );
    this.stays = stays;
    this.canGoBack = Boolean(back);
    this.#warn("");
  }

  /** @param {"" | "must_tick" | "confirm_decline"} warning */
  #warn(warning) {
    const confirming = (this.#warning = warning) === "confirm_decline";
    const prompt = this.study.pageWords[warning] ?? (this.#read ? this.notice.prompt : "");
    this.prompt.textContent = prompt;
    this.more.hidden = this.#read || confirming;
    this.back.hidden = !this.canGoBack && !confirming;
    this.decline.hidden = !confirming;
    this.forward.classList.toggle("early", !this.#read);
  }

  #measure() {
    const { scrollHeight, scrollTop, clientHeight } = this.scroller;
    if (this.#read || scrollHeight - scrollTop - clientHeight > 12) return;
    const hadFocus = document.activeElement === this.more;
    this.#read = true;
    this.#warn(this.#warning);
    if (scrollTop) this.scroller.scrollTop = this.scroller.scrollHeight; // the prompt may take room
    if (hadFocus) this.scroller.focus();
  }

  #readOn() {
    this.scroller.scrollTop += Math.max(this.scroller.clientHeight - 48, 24);
    this.#measure();
  }

  /** @param {string} key */
  #act(key) {
    const { keys, backKey } = this.study;
    const [consent, confirming] = [this.notice.page?.consent, this.#warning === "confirm_decline"];
    this.#warn("");
    if (consent && key === keys.decline && (key !== keys.next || this.#read))
      return confirming ? this.#settle(key) : (this.#warn("confirm_decline"), this.back.focus());
    if (confirming) return this.scroller.focus();
    if (key === backKey) return this.canGoBack ? this.#settle(BACK) : undefined;
    if (key === keys.quit) return this.#settle(key);
    if (!this.#read || this.stays || !this.notice.keys.includes(key)) return this.#readOn();
    const missing = this.boxes.find((box) => box.required && !box.checked);
    if (missing) return (this.#warn("must_tick"), missing.focus());
    const ticked = this.boxes.flatMap((box, k) => (box.checked && !box.required ? [k] : []));
    this.#settle([key, ...ticked].join("+"));
  }

  /** Keeps every key but the quit key from the presenter, which would stop the browser's own use of it.
   * @param {KeyboardEvent} event @param {Presenter} presenter */
  #key(event, { covered }) {
    const [names, { keys, backKey }] = [namesOf(event), this.study];
    const own = [...this.notice.keys, keys.next, backKey];
    const key = names.find((name) => own.includes(name));
    if (!key && names.includes(keys.quit)) return;
    event.stopPropagation();
    const control = event.target instanceof Element ? event.target.closest(CONTROLS) : null;
    const presses = control && (event.key === "Enter" || event.key === " ");
    if (presses && event.repeat) event.preventDefault();
    if (!key || presses || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    if (!event.repeat && !covered) this.#act(key);
  }

  /** Draws the page, and hears the participant until `signal`. @param {Presenter} presenter @param {AbortSignal} signal */
  async #open(presenter, signal) {
    await presenter.draw([this.node]);
    document.addEventListener("keydown", (event) => this.#key(event, presenter), { signal });
    addEventListener("resize", () => this.#measure(), { signal });
    this.node.addEventListener("contextmenu", (event) => event.stopPropagation());
    this.scroller.focus({ preventScroll: true });
    this.#measure();
  }

  /** Returns the reply, or null once a page that was read has run out of time. @param {Presenter} presenter */
  async present(presenter) {
    const [listening, { seconds }] = [new AbortController(), this.notice];
    if (seconds && !this.stays) setTimeout(() => this.#read && this.#settle(null), 1000 * seconds);
    try {
      await this.#open(presenter, listening.signal);
      await presenter.during(this.reply);
    } finally {
      listening.abort();
    }
    presenter.root.replaceChildren();
    presenter.blankSince = presenter.now;
    return this.reply;
  }
}

/** Offers a quiz's instructions beside its questions. Returns what takes the offer away.
 * @param {Study} study @param {Presenter} presenter */
export function offerInstructions({ pageWords, backKey, keys }, presenter) {
  const { root } = presenter;
  const leave = () => root.dataset.screen === "question" && presenter.interrupt(new Paused(REREAD));
  const offer = make("nav", { id: "reread" }, button(pageWords.reread_button, leave));
  const listening = new AbortController();
  const byKey = (/** @type {KeyboardEvent} */ event) => {
    if (event.target === offer.firstChild && !namesOf(event).includes(keys.quit))
      event.stopPropagation();
    const typing = event.target instanceof HTMLInputElement && event.target.type !== "radio";
    const free = !typing && !event.repeat && !keys.menu.includes(backKey);
    if (free && namesOf(event).includes(backKey)) leave();
  };
  addEventListener("keydown", byKey, { capture: true, signal: listening.signal });
  root.after(offer);
  root.classList.add("quiz");
  return () => {
    listening.abort();
    offer.remove();
    root.classList.remove("quiz");
  };
}
