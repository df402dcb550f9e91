// The bar below a page, with the ways out of a study: withdrawing, an ending's code, and its link.

import { filled } from "./link.js";

/** @template {keyof HTMLElementTagNameMap} K @param {K} tag @param {string} textContent
 * @param {Partial<HTMLElementTagNameMap[K]>} [properties] */
const make = (tag, textContent, properties) =>
  Object.assign(document.createElement(tag), { textContent, dir: "auto" }, properties);

export class Exits {
  #bar = make("footer", "", { id: "exits", hidden: true });
  /** @type {Visitor} */
  visitor = { participant: "", address: {} };

  /** @param {Setup} setup */
  constructor(setup) {
    this.setup = setup;
    document.body.append(this.#bar);
    this.#bar.addEventListener("keydown", (event) => {
      if (event.key !== "Escape") event.stopPropagation(); // or the study would take the key
    });
    for (const type of ["mousedown", "contextmenu"])
      this.#bar.addEventListener(type, (event) => event.stopPropagation());
    addEventListener("resize", () => this.#makeRoom());
  }

  #makeRoom() {
    document.body.classList.toggle("exits", !this.#bar.hidden);
    document.body.style.setProperty("--exits", `${this.#bar.offsetHeight}px`);
  }

  /** @param {HTMLElement[]} nodes */
  #show(nodes) {
    const note = this.visitor.preview ? [make("p", this.setup.text.preview)] : [];
    this.#bar.replaceChildren(...note, ...nodes);
    this.#bar.hidden = !this.#bar.firstChild;
    this.#makeRoom();
  }

  hide() {
    this.#bar.hidden = true;
    this.#makeRoom();
  }

  /** Shows an ending's code and its link, and returns the link. @param {Partial<Exit>} [exit] */
  offer({ address = null, code = null } = {}) {
    const [{ text }, href] = [this.setup, filled(address, this.visitor.participant)];
    const [before, ...after] = text.code.split("{code}");
    const words = make("p", before);
    words.append(make("strong", code ?? ""), after.join(""));
    const link = href ? make("a", text.go_back, { href }) : null;
    this.#show([...(code ? [words] : []), ...(link ? [link] : [])]);
    return link;
  }

  /** Shows a button that asks before it calls `withdraw`. @param {() => void} withdraw */
  offerWithdrawal(withdraw) {
    this.#show([make("button", this.setup.text.withdraw, { onclick: () => this.#ask(withdraw) })]);
  }

  /** @param {() => void} withdraw */
  #ask(withdraw) {
    const { text } = this.setup;
    const [dialog, open] = [make("dialog", ""), new AbortController()];
    const close = () => {
      open.abort();
      dialog.remove();
      /** @type {HTMLElement | null} */ (document.querySelector("#stage [tabindex]"))?.focus();
    };
    dialog.setAttribute("aria-labelledby", "withdraw-question");
    dialog.append(
      make("p", text.withdraw_question, { id: "withdraw-question" }),
      make("button", text.withdraw_no, { onclick: close }),
      make("button", text.withdraw_yes, { onclick: () => (close(), withdraw()) }),
    );
    dialog.onclose = close;
    const manner = { capture: true, signal: open.signal };
    addEventListener("keydown", (event) => event.stopPropagation(), manner);
    this.#bar.append(dialog);
    dialog.showModal();
  }
}
