// The controls of a question: options, a box to type in, or a scale. Each keeps a draft up to date.

import { oneLine, pointText, readAnswer } from "./answers.js";
import { paragraphs } from "./direction.js";
import { among } from "./keys.js";
import { range } from "./random.js";

/** `home` takes the focus at the start. `show` brings the controls up to date with the draft, and
 * `key` says whether a key did some work there.
 * @typedef {{nodes: HTMLElement[], home: HTMLElement, show(): void, key?(press: Press): boolean}} Field */
/** @typedef {(study: Study, view: Asked, draft: Draft, changed: () => void) => Field} Builder */

const NAMED = {
  "aria-labelledby": "question-text",
  "aria-describedby": "question-hints question-fault",
};

/** @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag @param {Record<string, string>} attributes @param {(Node | string)[]} children */
export function make(tag, attributes, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** Returns text in the direction that the study gives it. @param {Study} study @param {string} text */
export const directed = (study, text) =>
  paragraphs(study, text).map(({ dir, textContent }) =>
    make("span", { dir, class: "lines" }, textContent ?? ""),
  );

/** Sets a box's text only if it differs, so that the caret and an input method are left alone.
 * @param {HTMLInputElement | HTMLTextAreaElement} box @param {string} text */
function hold(box, text) {
  if (box.value !== text) box.value = text;
}

/** Returns a box whose text is the draft's entry. A pasted line break is seen to become a space.
 * @param {"input" | "textarea"} tag @param {Record<string, string>} attributes
 * @param {Draft} draft @param {() => void} changed */
function entryBox(tag, attributes, draft, changed) {
  const box = make(tag, { autocomplete: "off", spellcheck: "false", dir: "auto", ...attributes });
  box.addEventListener("input", () => {
    draft.entry = oneLine(box.value);
    changed();
  });
  return box;
}

/** @param {string} text */
const folded = (text) =>
  text
    .trim()
    .normalize("NFKD")
    .toLowerCase()
    .replace(/\p{Mn}/gu, "");

/** Options one below another. In a short list each has a key, and a long one is searched.
 * @type {Builder} */
export function optionsField(study, view, draft, changed) {
  const [{ keys, labels }, { words }, { options }] = [study, study.answers, view];
  const [several, other] = [view.type === "several", view.other ? options.length - 1 : -1];
  const free = keys.menu.filter((key) => key !== keys.next && key !== "return");
  const own = free.slice(0, view.long ? 0 : options.length);
  const said = entryBox("input", { type: "text" }, draft, changed);
  const saying = make("label", { class: "beside" }, words.other_prompt, said);
  const choose = (/** @type {number} */ place, /** @type {boolean} */ goOn) => {
    const rest = several ? draft.chosen.filter((one) => one !== place) : [];
    draft.chosen = several && draft.chosen.includes(place) ? rest : [...rest, place];
    changed();
    (goOn && place === other && !saying.hidden ? said : inputs[place]).focus();
  };
  const inputs = options.map((_, place) => {
    const input = make("input", { type: several ? "checkbox" : "radio", name: "option" });
    input.addEventListener("change", () => choose(place, pointing));
    return input;
  });
  const rows = options.map((option, place) => {
    const label = own[place] ? [make("kbd", { "aria-hidden": "true" }, labels[own[place]])] : [];
    const text = make("span", {}, ...directed(study, option));
    return make("label", { class: "option" }, inputs[place], ...label, text);
  });
  const group = { role: several ? "group" : "radiogroup", tabindex: "-1", ...NAMED };
  const list = make("div", { class: view.long ? "options long" : "options", ...group }, ...rows);
  let pointing = false; // an arrow key that passes over "other" must not be caught in its box
  list.addEventListener("pointerdown", () => (pointing = true));
  list.addEventListener("keydown", () => (pointing = false));

  const search = make("input", {
    type: "text",
    autocomplete: "off",
    dir: "auto",
    "aria-describedby": "question-text",
  });
  const none = make("p", { role: "status", class: "hint" });
  search.addEventListener("input", () => {
    const sought = folded(search.value);
    rows.forEach((row, k) => (row.hidden = k !== other && !folded(options[k]).includes(sought)));
    none.textContent = rows.some((row, k) => k !== other && !row.hidden) ? "" : words.no_match;
  });
  const searching = make("label", { class: "beside" }, words.search, search);
  return {
    nodes: view.long ? [searching, none, list, saying] : [list, saying],
    home: view.long ? search : list,
    show() {
      inputs.forEach((input, k) => (input.checked = draft.chosen.includes(k)));
      rows.forEach((row, k) => row.classList.toggle("chosen", inputs[k].checked));
      saying.hidden = !draft.chosen.includes(other);
      hold(said, draft.entry);
    },
    key(press) {
      const [focused, arrow] = [document.activeElement, among(press, ["up", "down"])];
      const [place, at] = [
        own.indexOf(among(press, own) ?? ""),
        inputs.findIndex((one) => one === focused),
      ];
      const writing = focused === said || focused === search;
      const onOther = at === other && !saying.hidden;
      if (place >= 0 && !writing && !onOther) choose(place, true);
      else if (arrow) {
        const found = range(rows.length).filter((k) => !rows[k].hidden);
        const from = found.indexOf(focused === said ? other : at);
        const to = found[from < 0 ? 0 : from + (arrow === "down" ? 1 : -1)];
        if (to === undefined) (arrow === "down" ? said : search).focus();
        else if (several) inputs[to].focus();
        else choose(to, false);
      } else if (press.text === "Backspace" && view.optional && !writing) {
        draft.chosen = view.long ? draft.chosen.filter((one) => one !== at) : [];
        changed();
        if (!view.long) list.focus();
      } else {
        // What is typed among the options goes to the box that it must be meant for.
        if (/^\S$/u.test(press.text) && !writing) (onOther ? said : search).focus();
        return false;
      }
      return true;
    },
  };
}

/** A number, or one paragraph of text. @type {Builder} */
export function typedField(_study, view, draft, changed) {
  const required = { "aria-required": String(!view.optional), ...NAMED };
  const box =
    view.type === "text"
      ? entryBox("textarea", { rows: "6", ...required }, draft, changed)
      : entryBox(
          "input",
          { type: "text", class: "number", ...keypad(view), ...required },
          draft,
          changed,
        );
  return { nodes: [box], home: box, show: () => hold(box, draft.entry) };
}

/** A tablet's keypad for numbers has no minus sign. @param {Asked} view */
const keypad = ({ ends }) => ({ inputmode: Number(ends[0]) >= 0 ? "decimal" : "text", dir: "ltr" });

/** A line of evenly spaced values. It starts with no mark, which could anchor the answer.
 * @type {Builder} */
export function scaleField(study, view, draft, changed) {
  const [scale, { keys }] = [/** @type {Scale} */ (view.scale), study];
  const within = (/** @type {number} */ point) =>
    Math.min(Math.max(Math.round(point), 0), scale.last);
  const pointOf = () => {
    const { answer } = readAnswer(study.answers, view, draft);
    return answer ? within((Number(answer) - scale.low) / scale.step) : null;
  };
  const box = entryBox(
    "input",
    {
      ...{ type: "text", class: "number", role: "spinbutton", ...keypad(view), ...NAMED },
      ...{ "aria-valuemin": view.ends[0], "aria-valuemax": view.ends[1] },
    },
    draft,
    () => ((draft.chosen = []), changed()),
  );
  const mark = (/** @type {number} */ point) => {
    [draft.chosen, draft.entry] = [[within(point)], pointText(scale, within(point))];
    changed();
    if (document.activeElement === box) box.select(); // so that typing starts afresh
  };
  const at = (/** @type {HTMLElement} */ element, /** @type {number} */ share) => {
    element.style.left = `${100 * share}%`;
    return element;
  };
  const parts = Math.max(...range(11).filter((count) => scale.last % count === 0));
  const ticks = range(parts + 1).map((tick) => {
    const inner = tick > 0 && tick < parts && 2 * tick !== parts;
    const value = make(
      "span",
      inner ? { class: "inner" } : {},
      pointText(scale, (tick * scale.last) / parts),
    );
    return at(make("span", { class: "tick" }, value), tick / parts);
  });
  const thumb = make("span", { class: "thumb" });
  const crowded = parts * Math.max(...view.ends.map((end) => end.length)) > 45;
  const line = make("div", { class: crowded ? "line crowded" : "line" }, ...ticks, thumb);
  // The box is the scale's control for a keyboard or a screen reader. This is for pointing.
  const ruler = make("div", { class: "ruler", "aria-hidden": "true" }, line);
  const follow = (/** @type {PointerEvent} */ event) => {
    const { left, width } = line.getBoundingClientRect();
    if (ruler.hasPointerCapture(event.pointerId))
      mark(((event.clientX - left) / width) * scale.last);
  };
  ruler.addEventListener("pointerdown", (event) => {
    if (event.button === 0) ruler.setPointerCapture(event.pointerId);
    follow(event);
  });
  ruler.addEventListener("pointermove", follow);
  const labels = view.labels.map((label, k) => {
    const point = within((k / (view.labels.length - 1)) * scale.last);
    const name = { "aria-label": `${label}: ${pointText(scale, point)}` };
    const button = make(
      "button",
      { type: "button", tabindex: "-1", ...name },
      ...directed(study, label),
    );
    button.addEventListener("click", () => mark(point));
    return button;
  });
  const words = make("div", { class: "labels", id: "question-labels" }, ...labels);
  box.setAttribute("aria-describedby", `question-labels ${NAMED["aria-describedby"]}`);
  const whole = make("div", { class: "scale", dir: "ltr" }, ruler, words);
  whole.addEventListener("mousedown", (event) => event.preventDefault()); // the box keeps the focus
  return {
    nodes: [box, whole],
    home: box,
    show() {
      const point = pointOf();
      hold(box, draft.entry);
      at(thumb, (point ?? 0) / scale.last).hidden = point === null;
      if (point === null) box.removeAttribute("aria-valuenow");
      else box.setAttribute("aria-valuenow", pointText(scale, point));
    },
    key(press) {
      if (document.activeElement !== box && press.text.length === 1) box.focus();
      const types =
        /^[\p{Nd}.,-]$/u.test(press.text) || press.names.some((name) => /^\d$/.test(name));
      const key = types
        ? null
        : among(press, [keys.left, keys.right, "left", "right", "up", "down"]);
      const { length } = box.value;
      if (draft.chosen.length)
        box.setSelectionRange(press.text === "Backspace" ? length : 0, length);
      // A French keyboard has its digits above other signs.
      const digit = press.names.find((name) => /^\d$/.test(name));
      if (digit && /^[&é"'(è_çà§!]$/.test(press.text)) {
        [draft.entry, draft.chosen] = [(draft.chosen.length ? "" : draft.entry) + digit, []];
        changed();
        return true;
      }
      if (!key || key === "backspace") return false;
      const up =
        key === "right" ||
        (key !== "left" && (key === keys.right || (key === "up" && key !== keys.left)));
      const before = pointOf();
      mark(before === null ? Math.floor((scale.last + Number(up)) / 2) : before + (up ? 1 : -1));
      whole.scrollIntoView({ block: "nearest" });
      return true;
    },
  };
}
