// What the page says while it waits for its host. No wait goes unexplained for long.

import { tell } from "./gate.js";

/** For each kind of wait, the milliseconds before it is mentioned, and before it counts as lasting. */
const WAITS = {
  loading: { soon: 0, patience: 20_000, lasting: "cannot_load" },
  saving: { soon: 400, patience: 60_000, lasting: "cannot_save" },
};

/** @type {string | null} */
let cause = null;
let onCause = () => {};

/** Takes the name of the text by which the host explains its failure, or none. @param {string | null} given */
export function blame(given) {
  if (cause === given) return;
  cause = given;
  onCause();
}

/** Covers the stage while some work goes on. The work may `report` that it is getting on.
 * @template T @param {import("./exits.js").Exits} exits @param {keyof WAITS} kind
 * @param {(report: (words: string) => void) => Promise<T>} work */
export async function waitFor(exits, kind, work) {
  const [{ text, exits: ways }, { soon, patience, lasting }] = [exits.setup, WAITS[kind]];
  let [words, stalled, timer, over] = [text[kind], false, 0, false];
  const show = () => {
    tell((cause && text[cause]) || (stalled ? text[lasting] : words));
    if (stalled) exits.offer(ways.error);
    else exits.hide();
  };
  const report = (/** @type {string} */ latest) => {
    if (over) return;
    clearTimeout(timer);
    timer = setTimeout(() => ((stalled = true), show()), patience);
    [words, stalled, onCause] = [latest, false, show];
    show();
  };
  if (soon) timer = setTimeout(() => report(words), soon);
  else report(words);
  try {
    return await work(report);
  } finally {
    clearTimeout(timer);
    [over, onCause] = [true, () => {}];
    exits.hide();
    tell(null);
  }
}
