// What counts as an answer to a question, and why not. The twin of answers.py.

import { asThousands, mayGoOn, plainNumber } from "./numbers.js";

/** The problems that are told as they arise. The others wait for an attempt to confirm. */
export const AT_ONCE = ["too_long", "too_many"];
const BETWEEN_OPTIONS = "|";

/** @returns {Entered} */
const taken = (answer = "", typed = "") => ({ answer, typed, problem: "", details: {} });

/** @param {string} problem @param {Record<string, string>} details @returns {Entered} */
const refused = (problem, details = {}) => ({ ...taken(), problem, details });

/** Returns text with a space for each line break or control character. @param {string} text */
export const oneLine = (text) => text.replace(/[\p{Cc}\p{Cs}\p{Zl}\p{Zp}]/gu, " ");

/** Returns a point's value, as it is shown. @param {Scale} scale @param {number} point */
export function pointText({ low, step, decimals }, point) {
  return (low + point * step).toFixed(decimals).replace(/^-(?=[0.]*$)/, "");
}

/** Reads what is on a screen. @param {AnswerRules} rules @param {Asked} view @param {Draft} draft */
export function readAnswer(rules, view, { chosen, entry: written }) {
  const { options, scale } = view;
  const hasOther = view.other && chosen.includes(options.length - 1);
  const entry =
    options.length && !hasOther ? "" : oneLine(written).replace(/^\p{Z}+|\p{Z}+$/gu, "");
  if (!chosen.length && !entry) return view.optional ? taken() : refused("unanswered");
  const count = [...entry].length;
  if (count > rules.mostCharacters)
    return refused("too_long", { count: `${count}`, most: `${rules.mostCharacters}` });
  if (view.most && chosen.length > view.most) return refused("too_many", { most: `${view.most}` });
  if (hasOther && !entry) return refused("other_missing", { option: options[options.length - 1] });
  if (options.length)
    return taken(options.filter((_, k) => chosen.includes(k)).join(BETWEEN_OPTIONS), entry);
  if (scale && chosen.length) return taken(pointText(scale, chosen[0]));
  return view.type === "text" ? taken(entry) : readNumber(rules, view, entry);
}

/** @param {AnswerRules} rules @param {Asked} view @param {string} entry */
function readNumber(rules, { scale, bounds, ends }, entry) {
  const [low = -Infinity, high = Infinity] = bounds ?? ends.map(Number);
  const within = (/** @type {string} */ text) => low <= Number(text) && Number(text) <= high;
  const [number, thousands] = [plainNumber(rules, entry), asThousands(rules, entry)];
  if (number === null) return refused("not_a_number");
  if (number.replace(/\D/g, "").length > rules.mostDigits)
    return refused("too_many_digits", { most: `${rules.mostDigits}` });
  // Only a scale that itself shows three decimals, and no thousands, settles what 1,250 means.
  if (thousands && (within(thousands) || (within(number) && !(scale && scale.decimals >= 3)))) {
    const fraction = number + (asThousands(rules, number) ? "0" : "");
    return refused("two_readings", { whole: thousands, fraction });
  }
  if (!within(number)) return refused("out_of_range", { low: ends[0], high: ends[1] });
  const logged = (/** @type {string} */ answer) => taken(answer, entry === answer ? "" : entry);
  if (!scale) return logged(number);
  const steps = (Number(number) - scale.low) / scale.step;
  const under = Math.min(Math.max(Math.floor(steps), 0), scale.last - 1);
  const [below, above] = [pointText(scale, under), pointText(scale, under + 1)];
  const same = [below, above].find((point) => plainNumber(rules, point) === number);
  return same ? logged(same) : refused("between_steps", { below, above });
}

/** Says whether a space after `entry` could lead to a point of the scale, and so not confirm.
 * @param {AnswerRules} rules @param {Asked} view @param {string} entry */
export function spaceMayBeTyped(rules, { scale, ends }, entry) {
  const wide = ends.some((end) => Math.abs(Number(end)) >= 1000);
  return scale !== null && mayGoOn(rules, entry) && (scale.decimals > 0 || wide);
}

/** Says whether a session goes on after an answer, as `FormQuestion.admits` does.
 * @param {Asked} view @param {Eligibility} rule @param {string} answer */
function admits({ type }, { eligible, screen_out: barred, eligible_range: range }, answer) {
  if (range) return range[0] <= Number(answer) && Number(answer) <= range[1];
  const chosen = type === "several" ? answer.split(BETWEEN_OPTIONS) : [answer];
  const any = (/** @type {string[]} */ options) => options.some((one) => chosen.includes(one));
  return (!eligible || any(eligible)) && !any(barred ?? []);
}

/** Says whether a form's question has ended the session. Only on JATOS has the page the rule.
 * @param {TrialContext} context @param {number} number @param {number} item */
export async function screenedOut(context, number, item) {
  const view = context.study.blocks[number].asked[item];
  if (!view.screens) return false;
  if (view.rule) return !admits(view, view.rule, context.progress.answers[number][item]);
  return !(await context.passed(number, item));
}
