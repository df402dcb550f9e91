// Ratings and questions on screen. An answer can be corrected until it is confirmed.

import { CARD, length, put, set, solid, unit } from "./canvas.js";
import { among } from "./keys.js";
import { range } from "./random.js";

/** @typedef {import("./canvas.js").Canvas} Canvas */
/** `entry` is what has been entered, and `answer` is that as it is logged, or null if it is no answer.
 * @typedef {{nodes: HTMLElement[], entry(): string, answer(): string | null, enter?(press: Press): void, refresh?(): void}} Field */

const CONFIRM = -1;
const NOT_NUMERALS = /[^0-9.,-]/g;
const MAY_BE_THOUSANDS = /^-?[1-9][0-9]{0,2}[.,][0-9]{3}$/;

/** @param {string} text */
function parseNumber(text) {
  const plain = text.replaceAll(",", ".");
  return /^-?([0-9]+\.?[0-9]*|\.[0-9]+)$/.test(plain) ? Number(plain) : null;
}

/** Options one below another, each with a key. @param {Canvas} canvas @param {Asked} view @returns {Field} */
function choiceField(canvas, { heading, options }) {
  const { keys, labels } = canvas.study;
  const own = keys.menu
    .filter((key) => key !== keys.next && key !== "return")
    .slice(0, options.length);
  const pitch = Math.min(0.1, 0.6 / options.length);
  const nodes = [canvas.text(heading, [0, 0.36, 1.2, 0.22], 0.04)];
  const rows = options.map((option, place) => {
    const [y, height] = [0.235 - (place + 0.5) * pitch, 0.86 * pitch];
    const row = canvas.text(option, [0.04, y, 1, height], 0.034, "ink", "paper", place);
    if (own[place])
      nodes.push(
        canvas.text(labels[own[place]], [-0.51, y, 0.07, height], 0.03, "ink", "dim", place),
      );
    nodes.push(row);
    return row;
  });
  let entry = "";
  const enter = (/** @type {Press} */ press) => {
    const place = press.names[0] === "mouse" ? press.place : own.indexOf(among(press, own) ?? "");
    entry = options[place ?? -1] ?? entry;
    rows.forEach(
      (row, k) => (row.style.background = options[k] === entry ? "var(--held)" : "var(--paper)"),
    );
  };
  return { nodes, enter, entry: () => entry, answer: () => entry || null };
}

/** A number, or one paragraph of text. @param {Canvas} canvas @param {Asked} view @param {string} draft @returns {Field} */
function typedField(canvas, { heading, type, bounds }, draft) {
  const [width, height, size] = type === "text" ? [1.1, 0.36, 0.034] : [0.5, 0.1, 0.05];
  const field = Object.assign(document.createElement("textarea"), {
    value: draft,
    spellcheck: false,
    rows: 1,
  });
  put(field, [0, 0.05 - height / 2, width, height]).style.fontSize = length(size);
  field.setAttribute("aria-label", heading);
  const tidy = () => {
    const kept =
      type === "text"
        ? field.value.replace(/[\p{Cc}\p{Cs}\p{Zl}\p{Zp}]/gu, " ")
        : field.value.replace(NOT_NUMERALS, "");
    return [...kept].slice(0, type === "text" ? canvas.study.typedLength : 15).join("");
  };
  const correct = () => tidy() === field.value || (field.value = tidy());
  field.addEventListener(
    "input",
    (event) => event instanceof InputEvent && !event.isComposing && correct(),
  );
  field.addEventListener("compositionend", correct);
  const answer = () => {
    if (type === "text") return tidy().trim() || null;
    const number = parseNumber(tidy());
    return number !== null && (!bounds || (bounds[0] <= number && number <= bounds[1]))
      ? tidy()
      : null;
  };
  const refresh = () => document.activeElement === field || field.focus();
  return {
    nodes: [canvas.text(heading, [0, 0.27, 1.2, 0.36], 0.04), field],
    entry: tidy,
    answer,
    refresh,
  };
}

/** @param {Scale} scale @param {number} point */
function pointText({ low, step, decimals }, point) {
  return (low + point * step).toFixed(decimals).replace(/^-(?=[0.]*$)/, "");
}

/** @param {Canvas} canvas @param {Scale} scale @param {string[]} labels @param {number} y */
function ruler(canvas, scale, labels, y) {
  const parts = Math.max(...range(11).filter((count) => scale.last % count === 0));
  const ticks = range(parts + 1).flatMap((tick) => {
    const [x, value] = [tick / parts - 0.5, pointText(scale, (tick * scale.last) / parts)];
    return [
      solid("dim", [x, y, 0.005, 0.03], 0),
      canvas.text(value, [x, y - 0.05, Math.min(1 / parts, 0.2), 0.042], 0.028, "text", null, 0),
    ];
  });
  const width = Math.min(0.3, 1 / labels.length);
  const words = labels.map((label, k) =>
    canvas.text(label, [k / (labels.length - 1) - 0.5, y - 0.108, width, 0.07], 0.025, "dim"),
  );
  return [
    solid(null, [0, y - 0.015, 1.12, 0.11], 0),
    solid("dim", [0, y, 1, 0.006], 0),
    ...ticks,
    ...words,
  ];
}

/** A line of evenly spaced values. It starts with no mark, which could anchor the answer.
 * @param {Canvas} canvas @param {Asked} view @returns {Field} */
function scaleField(canvas, view) {
  const [scale, { keys }] = [/** @type {Scale} */ (view.scale), canvas.study];
  const y = view.item === null ? -0.1 : -0.225;
  const above =
    view.item === null
      ? [canvas.text(view.heading, [0, 0.27, 1.2, 0.36], 0.04)]
      : [
          canvas.text(view.heading, [0, 0.425, 1.2, 0.11], 0.04),
          canvas.card(view.item, [0, 0.13, ...CARD]),
        ];
  const [mark, value] = [solid("held", [0, y, 0, 0], 0), set("", [0, y, 0, 0], 0.048, "dim", null)];
  const within = (/** @type {number} */ point) =>
    Math.min(Math.max(Math.round(point), 0), scale.last);
  let [entry, typing] = ["", false];
  const pointOf = () => {
    const number = parseNumber(entry);
    if (number === null) return null;
    const thousands = (Math.round(1000 * number) - scale.low) / scale.step;
    if (typing && MAY_BE_THOUSANDS.test(entry) && thousands >= 0 && thousands <= scale.last)
      return null;
    const point = within((number - scale.low) / scale.step);
    return Math.abs(Number(pointText(scale, point)) - number) < 1e-7 ? point : null;
  };
  const enter = (/** @type {Press} */ press) => {
    const [before, key] = [pointOf(), among(press, [keys.left, keys.right, "left", "right"])];
    const typed =
      press.names.find((name) => /^\d$/.test(name) && !/^[.,-]$/.test(press.text)) ?? press.text;
    if (press.names[0] === "mouse" && press.place === 0) {
      [entry, typing] = [
        pointText(scale, within(((press.x - innerWidth / 2) / unit() + 0.5) * scale.last)),
        false,
      ];
    } else if (typed === "Backspace") {
      [entry, typing] = [entry.slice(0, -1), true];
    } else if (/^[0-9.,-]$/.test(typed)) {
      [entry, typing] = [((typing ? entry : "") + typed).slice(0, 12), true];
    } else if (key) {
      const up = key === "right" || (key !== "left" && key === keys.right);
      const moved =
        before === null
          ? Math.floor((scale.last + Number(up)) / 2)
          : within(before + (up ? 1 : -1));
      [entry, typing] = [pointText(scale, moved), false];
    }
    const point = pointOf();
    const x = point === null ? 0 : point / scale.last - 0.5;
    put(mark, [x, y, point === null ? 0 : 0.018, 0.054]);
    put(value, [x, y + 0.078, 0.4, 0.07]).textContent = entry;
    value.style.color = point === null ? "var(--dim)" : "var(--held)";
  };
  const answer = (point = pointOf()) => (point === null ? null : pointText(scale, point));
  return {
    nodes: [...above, ...ruler(canvas, scale, view.labels, y), value, mark],
    enter,
    entry: () => entry,
    answer,
  };
}

/** Returns a question's screen. `draft` is what had been typed before a pause.
 * @param {Canvas} canvas @param {Asked} view @param {string} draft */
export function question(canvas, view, draft) {
  const { words, keys } = canvas.study;
  const types = view.type === "number" || view.type === "text";
  const field = types
    ? typedField(canvas, view, draft)
    : (view.type === "choice" ? choiceField : scaleField)(canvas, view);
  const button = canvas.text(
    types ? words.confirm_typed : words.confirm,
    [0, -0.41, 0.9, 0.065],
    0.03,
    "dim",
    "track",
    CONFIRM,
  );
  const ready = () => field.answer() !== null || (view.optional && !field.entry().trim());
  return {
    nodes: [...field.nodes, button],
    types,
    field,
    take(/** @type {Press} */ press) {
      const clicked = press.names[0] === "mouse" && press.place === CONFIRM;
      const key = clicked ? "mouse" : among(press, types ? ["return"] : ["return", keys.next]);
      if (!key && press.names[0] !== "move") field.enter?.(press);
      return ready() ? key : null;
    },
    refresh() {
      field.refresh?.();
      button.style.color = ready() ? "var(--held)" : "var(--dim)";
    },
  };
}
