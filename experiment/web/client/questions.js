// Ratings and questions, as ordinary forms. An answer can be corrected until it is confirmed.

import { AT_ONCE, readAnswer, spaceMayBeTyped } from "./answers.js";
import { CARD, length } from "./canvas.js";
import { directed, make, optionsField, scaleField, typedField } from "./fields.js";
import { among, namesOf } from "./keys.js";
import { pointerNames } from "./touch.js";

/** @typedef {import("./canvas.js").Canvas} Canvas */

/** Safari ends an input method's word before it sends the Enter that ended it, with this code. */
const IN_A_WORD = 229;

/** @param {Canvas} canvas @param {number} item */
function card(canvas, item) {
  const frame = make("div", { class: "rated" }, canvas.card(item, [0, 0, ...CARD]));
  frame.style.height = length(CARD[1]);
  return frame;
}

/** A question's screen. It handles its own keys and clicks, and hands on only the one that
 * confirms an answer. `draft` may hold what had been entered before a pause.
 * @implements {Display} */
export class Question {
  /** The answer that was confirmed. @type {Entered | null} */
  given = null;
  /** What was on screen at each press that was handed on. @type {Map<Press, Entered>} */
  #readings = new Map();
  /** The last key that did some work. */
  #used = "";
  /** An attempt to confirm has failed, and its cause is still there. */
  #refused = false;

  /** @param {Canvas} canvas @param {Asked} view @param {Draft} draft @param {(press: Press) => void} handOn */
  constructor(canvas, view, draft, handOn) {
    const { study } = canvas;
    this.study = study;
    this.view = view;
    this.draft = draft;
    this.handOn = handOn;
    const build = view.options.length ? optionsField : view.scale ? scaleField : typedField;
    this.field = build(study, view, draft, () => this.#show());
    this.fault = make("p", { id: "question-fault", role: "alert", dir: "auto" });
    this.status = make("p", { role: "status", class: "note", dir: "auto" });
    this.button = make(
      "button",
      { type: "button", class: "confirm" },
      ...directed(study, view.confirm),
    );
    this.clear = make("button", { type: "button" }, study.answers.words.clear);
    const heading = directed(study, view.text);
    this.form = make(
      "form",
      { "aria-labelledby": "question-text", dir: heading[0].dir },
      make("h1", { id: "question-text" }, ...heading),
      make(
        "p",
        { id: "question-hints", class: "hint" },
        ...view.hints.flatMap((hint) => directed(study, hint)),
      ),
      ...(view.item === null ? [] : [card(canvas, view.item)]),
      ...this.field.nodes,
      make("div", { class: "told" }, this.fault, this.status),
      make("div", { class: "buttons" }, this.button, ...(view.optional ? [this.clear] : [])),
    );
    this.sheet = make("div", { class: "question", tabindex: "-1" }, this.form);
    this.nodes = [this.sheet];
    this.#listen();
    this.#show();
  }

  #listen() {
    this.sheet.addEventListener("keydown", (event) => this.#key(event));
    this.sheet.addEventListener("contextmenu", (event) => event.stopPropagation()); // for pasting
    this.sheet.addEventListener("mouseup", () => {
      if (document.activeElement === this.sheet) this.#goHome(); // after a click on nothing
    });
    this.form.addEventListener("submit", (event) => event.preventDefault());
    let pointer = "mouse";
    this.button.addEventListener(
      "pointerdown",
      (event) => (pointer = pointerNames(event)[0] ?? "mouse"),
    );
    this.button.addEventListener("click", (event) =>
      this.#confirm(event.detail ? pointer : "return", event),
    );
    this.clear.addEventListener("click", () => {
      Object.assign(this.draft, { chosen: [], entry: "" });
      this.#show();
      this.#goHome();
    });
  }

  get #reading() {
    return readAnswer(this.study.answers, this.view, this.draft);
  }

  /** @param {KeyboardEvent} event */
  #key(event) {
    const [{ keys, answers }, { view, draft }] = [this.study, this];
    const press = { names: namesOf(event), time: 0, text: event.key, place: null, x: 0 };
    const composing = event.isComposing || event.keyCode === IN_A_WORD;
    if (!composing && among(press, [keys.quit])) return; // the presenter pauses
    event.stopPropagation();
    if (composing || event.ctrlKey || event.metaKey || event.altKey) return;
    const { target } = event;
    const onAnother = target instanceof HTMLButtonElement && target !== this.button;
    if (onAnother && ["Enter", " "].includes(event.key)) return;
    const key = among(press, view.needsEnter ? ["return"] : ["return", keys.next]);
    const ticks = target instanceof HTMLInputElement && target.type === "radio" && !target.checked;
    const types = !draft.chosen.length && spaceMayBeTyped(answers, view, draft.entry);
    if (key && !(key === "space" && (ticks || types))) {
      // A space that confirms nothing stays in what is being typed, so that no digits run together.
      if (!(key === "space" && view.scale && draft.entry && this.#reading.problem))
        event.preventDefault();
      if (!event.repeat) this.#confirm(key, event);
    } else if (
      event.repeat &&
      view.options.length &&
      press.text.length === 1 &&
      press.text === this.#used
    ) {
      event.preventDefault(); // an option's key, still held
    } else {
      this.#used = this.field.key?.(press) ? press.text : "";
      if (this.#used) event.preventDefault();
    }
  }

  /** @param {string} key @param {Event} event */
  #confirm(key, event) {
    const reading = this.#reading;
    this.#refused = Boolean(reading.problem);
    this.#show();
    if (reading.problem) {
      if (document.activeElement === this.button) this.#goHome();
      return this.fault.scrollIntoView({ block: "nearest" });
    }
    const press = { names: [key], time: event.timeStamp / 1000, text: "", place: null, x: 0 };
    this.#readings.set(press, reading);
    this.handOn(press);
  }

  /** @param {HTMLElement} line @param {string} name @param {Record<string, string>} details */
  #tell(line, name, details) {
    const words = this.study.answers.words[name] ?? "";
    const text = words.replace(/\{(\w+)\}/g, (blank, key) => details[key] ?? blank);
    if (line.textContent !== text) line.textContent = text;
  }

  #show() {
    const [{ answer, problem, details }, { view, draft }] = [this.#reading, this];
    this.#refused &&= Boolean(problem);
    const told = this.#refused || AT_ONCE.includes(problem);
    this.#tell(this.fault, told ? problem : "", details);
    if (view.long && draft.chosen.length && !told) {
      const named = view.options.filter((_, k) => draft.chosen.includes(k));
      this.#tell(this.status, "selected", { answer: named.join("; ") });
    } else {
      const waits =
        view.scale && answer && draft.entry.endsWith(" ") && this.study.keys.next === "space";
      this.#tell(this.status, waits ? "confirm_again" : "", { answer });
    }
    this.field.show();
    if (!view.options.length) this.field.home.setAttribute("aria-invalid", String(told));
    this.button.classList.toggle("ready", !problem);
    this.clear.disabled = !draft.chosen.length && !draft.entry;
  }

  /** On a touch screen, the focus on a box would bring up a keyboard that covers the rest. */
  #goHome() {
    const optional = this.view.scale || this.view.long;
    const touch = optional && matchMedia("(pointer: coarse)").matches;
    (touch ? this.sheet : this.field.home).focus({ preventScroll: true });
  }

  /** @param {Press} press */
  take(press) {
    this.given = this.#readings.get(press) ?? null;
    return this.given && press.names[0];
  }

  refresh() {
    if (document.activeElement === document.body) this.#goHome();
  }
}
