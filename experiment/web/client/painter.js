// The layout of pages, pairs and countdowns, as in the lab's window.

import { CARD, length, set, solid, withRole } from "./canvas.js";

/** @typedef {import("./canvas.js").Canvas} Canvas */

export const PAIR_MIDDLE = -0.02;

/** @param {number} y */
export const fixation = (y) => [
  solid("text", [0, y, 0.05, 0.006]),
  solid("text", [0, y, 0.006, 0.05]),
];

/** Returns a notice within a trial: text, or an alternative under a heading.
 * @param {Canvas} canvas @param {Notice} notice */
export function page(canvas, notice) {
  const { text, prompt, item, target } = notice;
  const below = prompt ? [canvas.text(prompt, [0, -0.405, 1.2, 0.09], 0.032, "held")] : [];
  if (target)
    return [
      canvas.text(text, [0, 0.2, 1.15, 0.4], 0.05),
      withRole(solid("text", target, 0), "button", { label: prompt }),
      ...below,
    ];
  if (item === null) return [canvas.text(text, [0, 0.05, 1.15, 0.8], 0.05), ...below];
  return [
    canvas.text(text, [0, 0.35, 1.2, 0.14], 0.05),
    solid("held", [0, -0.01, CARD[0] + 0.036, CARD[1] + 0.036]),
    canvas.card(item, [0, -0.01, ...CARD]),
    ...below,
  ];
}

/** Returns two cards, the incumbent's in a frame with a heading. @param {Canvas} canvas @param {PairView} view */
export function pair(canvas, { items, side, check, clickable }) {
  const { words, keys, labels, touchscreens } = canvas.study;
  const checks = [words.attention_other, words.attention_target].map((label) => ({
    label,
    table: [],
    image: null,
  }));
  const sides = [keys.left, keys.right].map((key, place) => {
    const [x, held] = [(place - 0.5) * 0.64, place === side];
    const label = canvas.text(labels[key], [x, -0.325, 0.14, 0.06], 0.036, "text", "track");
    if (check) return [canvas.card(Number(held), [x, PAIR_MIDDLE, ...CARD], checks), label];
    return [
      ...(held ? [solid("held", [x, 0.011, CARD[0] + 0.036, CARD[1] + 0.098])] : []),
      canvas.text(
        held ? words.held : words.offered,
        [x, 0.25, CARD[0], 0.07],
        0.042,
        held ? "ink" : "dim",
      ),
      canvas.card(items[place], [x, PAIR_MIDDLE, ...CARD]),
      label,
      canvas.text(held ? words.keep : words.switch, [x, -0.39, 0.5, 0.055], 0.032, "dim"),
    ];
  });
  return sides.map((parts, place) => {
    const option = document.createElement("div");
    option.append(...parts);
    if (clickable || touchscreens) option.dataset.place = String(place);
    if (clickable || touchscreens) return withRole(option, "button");
    return withRole(option, "group", {
      label: words.place_name.replace("{number}", `${place + 1}`),
    });
  });
}

/** Returns a bar and the seconds left, or nothing if there is no limit or the study hides it.
 * @param {Canvas} canvas @param {number | null} timeLeft @param {number | null} fullTime
 * @param {number | null} [limit] the decision's own, above which the seconds are not rounded
 * @returns {import("./presenter.js").Clock | null} */
export function countdown(canvas, timeLeft, fullTime, limit = null) {
  if (timeLeft === null || fullTime === null || !canvas.study.timing.countdown) return null;
  const bar = solid("bar", [0, 0.435, 0.7, 0.026]);
  const digits = set("", [0.486, 0.435, 0.2, 0.06], 0.04, "text", null);
  digits.style.justifyContent = "start";
  withRole(digits, "timer", { label: canvas.study.words.time_left });
  const label = canvas.text(canvas.study.words.time_left, [-0.5, 0.435, 0.26, 0.06], 0.032, "dim");
  const show = (/** @type {number} */ elapsed) => {
    const left = Math.max(timeLeft - elapsed, 0);
    bar.style.width = length(0.7 * Math.min(left / fullTime, 1));
    const seconds = String(Math.min(Math.ceil(left), limit ?? timeLeft));
    if (digits.textContent !== seconds) digits.textContent = seconds;
  };
  show(0);
  return { nodes: [label, solid("track", [0, 0.435, 0.7, 0.026]), bar, digits], set: show };
}
