// The order of a block's trials. The twin of each `plan` in experiment/trials.

import { Pool, ascending } from "./pool.js";
import { Generator, Stream, range } from "./random.js";

const BAG = 8;

/** @typedef {(pool: Pool, rng: Generator) => Omit<Trial, "kind" | "decision">[]} Planner */

/** Returns `count` cases in random order, each as often as any other.
 * @template T @param {T[]} cases @param {number} count @param {Generator} rng */
function evenly(cases, count, rng) {
  const order = rng.permutation(cases);
  return rng.permutation(range(count)).map((k) => order[k % cases.length]);
}

/** @type {Planner} */
function pairs(pool, rng) {
  const { atRandom, decisions, repeats } = pool.block;
  if (atRandom) {
    const sides = rng.permutation(range(decisions));
    const cases = evenly(pool.cases(), decisions, rng);
    return cases.map((kind, k) => ({ pair: rng.permutation(pool.menu(kind)), side: sides[k] % 2 }));
  }
  const items = ascending(pool.items);
  const all = items.flatMap((held) => items.filter((k) => k !== held).map((k) => [held, k]));
  const starts = rng.permutation(range(all.length));
  return range(repeats).flatMap((repeat) =>
    rng
      .permutation(range(all.length))
      .map((k) => ({ pair: all[k], side: (starts[k] + repeat) % 2 })),
  );
}

/** @type {Planner} */
function decisions(pool, rng) {
  const { block } = pool;
  const kinds = block.drawn ? pool.cases() : [null];
  const cases = block.conditions.flatMap((pattern) =>
    kinds
      .filter((kind) => !kind || kind.size === pattern.members.length)
      .map((kind) => ({ pattern, kind })),
  );
  const rule = block.default;
  return evenly(cases, block.decisions, rng).map(({ pattern, kind }) => {
    const members = ascending(kind ? pool.menu(kind) : pattern.members);
    return {
      condition: { ...pattern, members },
      default: rule === null ? undefined : pool.marked(rule, members),
    };
  });
}

/** @type {Planner} */
function ratings(pool, rng) {
  /** @type {number[]} */
  const order = [];
  for (let round = 0; round < pool.block.repeats; round++) {
    const shuffled = rng.permutation(ascending(pool.items));
    order.push(...(order.at(-1) === shuffled[0] ? shuffled.reverse() : shuffled));
  }
  return order.map((item) => ({ item }));
}

/** A quiz has all its tries here. The timeline stops at the first that is passed. @type {Planner} */
function questions({ block }) {
  const tries = block.kind === "quiz" ? block.retries + 1 : 1;
  return range(tries * block.decisions).map((k) => ({ item: k % block.decisions }));
}

const PLANNERS = {
  pairs,
  chain: decisions,
  menu: decisions,
  rating: ratings,
  form: questions,
  quiz: questions,
};

/** Returns a block's trials, with one attention check in each of so many equal stretches.
 * @param {TrialContext} context @param {number} number @returns {Trial[]} */
export function trialsOf(context, number) {
  const { kind, checks, mixed, decisions: count } = context.study.blocks[number];
  const rng = new Generator(context.plan.seed, Stream.ORDER, number);
  const planned = range(mixed.length || 1).flatMap((part) =>
    PLANNERS[kind](new Pool(context, number, part), rng),
  );
  const own = mixed.length ? rng.permutation(planned) : planned;
  const spots = range(checks).map((k) => Math.floor(((k + rng.random()) * count) / checks));
  const sides = spots.map(() => rng.integer(2)).reverse();
  /** @type {Trial[]} */
  const among = sides.map((side, k) => ({
    kind: "attention",
    decision: k + 1,
    pair: [0, 0],
    side,
  }));
  return own.flatMap((trial, place) => [
    { ...trial, kind, decision: place + 1 },
    ...among.filter((_, k) => spots[k] === place),
  ]);
}

/** Returns the incumbent's side for each pair of a block's chains. @param {number} seed @param {number} number */
export function chainSides(seed, number) {
  const rng = new Generator(seed, Stream.SIDES, number);
  /** @type {number[]} */
  const sides = [];
  return (/** @type {number} */ shownBefore) => {
    while (sides.length <= shownBefore) sides.push(...rng.permutation(range(BAG)));
    return sides[shownBefore] % 2;
  };
}
