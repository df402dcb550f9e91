// One person's pairs and menus, drawn from a block's pool. The twin of draws.py.

import { Generator, Stream, range } from "./random.js";

const EQUAL = 1e-7;

/** @typedef {{size: number, gap?: number, members?: number[], leads?: number[][], used?: number}} Case */

/** @param {number[]} items */
export const ascending = (items) => [...items].sort((one, other) => one - other);

/** @param {number[]} items @param {number} size @returns {number[][]} */
function combinations(items, size) {
  if (!size) return [[]];
  return items
    .slice(0, items.length - size + 1)
    .flatMap((first, k) =>
      combinations(items.slice(k + 1), size - 1).map((rest) => [first, ...rest]),
    );
}

/** @param {number[]} ratings */
const mean = (ratings) =>
  Number((ratings.reduce((sum, one) => sum + one) / ratings.length).toFixed(9));

export class Pool {
  /** @param {TrialContext} context @param {number} number @param {number} part */
  constructor({ study, plan, progress }, number, part) {
    const whole = study.blocks[number];
    const block = (this.block = { ...whole, ...whole.mixed[part] });
    const { sample, top, rest, bottom, min_rating: least, tolerance } = block.draw;
    const rated = Object.entries(block.usesRatings ? progress.ratings : {});
    const step = study.blocks[plan.sources[0]]?.asked[0].scale?.step ?? 1;
    const rank = new Generator(plan.seed, Stream.POOL).permutation(range(study.cards.length));
    const byRank = (/** @type {number[]} */ items) => [...items].sort((a, b) => rank[a] - rank[b]);
    /** @type {Record<number, number>} */
    const values = Object.fromEntries(rated.map(([item, all]) => [item, mean(all)]));
    let ranked = byRank(block.members);
    if (rated.length)
      ranked = ranked.filter((k) => k in values).sort((a, b) => values[b] - values[a]);
    const enough = ranked.filter((item) => least === null || values[item] >= least - EQUAL).length;
    ranked = ranked.slice(0, Math.max(sample ?? 0, (top ?? 0) + rest, ...block.sizes, enough));
    this.items = byRank(ranked.slice(0, top ?? Infinity)).slice(0, sample ?? Infinity);
    this.rest = ranked.slice(top ?? 0).slice(-(bottom ?? 0));
    this.values = values;
    this.tolerance = tolerance === null ? step / 2 - EQUAL : tolerance + EQUAL;
    this.rng = new Generator(
      plan.seed,
      Stream.DRAWS,
      number,
      ...(whole.mixed.length ? [part] : []),
    );
  }

  /** Returns what the block's decisions are shared among. @returns {Case[]} */
  cases() {
    const { subsets, gap: gaps } = this.block.draw;
    return this.block.sizes.flatMap((size) => {
      if (subsets)
        return combinations(ascending(this.items), size).map((members) => ({ size, members }));
      return gaps.length ? gaps.map((gap) => ({ size, gap })) : [{ size }];
    });
  }

  /** Returns the next menu for a case. @param {Case} kind */
  menu(kind) {
    const { rng, items, values } = this;
    if (kind.members) return kind.members;
    const { rest, spread } = this.block.draw;
    if (spread !== null) return rng.choice(this.#band(kind.size, spread), kind.size);
    if (kind.gap === undefined)
      return [...rng.choice(items, kind.size - rest), ...rng.choice(this.rest, rest)];
    kind.leads ??= this.#leads(kind.size, kind.gap);
    kind.used = (kind.used ?? -1) + 1;
    const lead = kind.leads[kind.used % kind.leads.length];
    const below = items.filter((item) => !lead.includes(item) && values[item] <= values[lead[1]]);
    return [...lead, ...rng.choice(below, kind.size - 2)];
  }

  /** Returns at least `size` items within `spread` in value. @param {number} size @param {number} spread */
  #band(size, spread) {
    const { items, values } = this;
    const rising = ascending(items.map((item) => values[item]));
    const widths = rising.slice(size - 1).map((high, k) => high - rising[k]);
    const allowed = Math.max(spread, Math.min(...widths)) + EQUAL;
    const lows = rising.filter((_, k) => k < widths.length && widths[k] <= allowed);
    const [low] = this.rng.choice(lows, 1);
    return items.filter((item) => values[item] >= low && values[item] - low <= allowed);
  }

  /** Returns each best and second best that can head a menu. @param {number} size @param {number} gap */
  #leads(size, gap) {
    const worth = this.items.map((item) => this.values[item]);
    const noBetter = worth.map((own) => worth.filter((other) => own >= other).length - 1);
    const possible = worth.flatMap((best, a) =>
      range(worth.length)
        .filter((b) => best > worth[b] || (best === worth[b] && b > a))
        .filter((b) => noBetter[b] - Number(best === worth[b]) >= size - 2)
        .map((b) => ({
          lead: [this.items[a], this.items[b]],
          miss: Math.abs(best - worth[b] - gap),
        })),
    );
    const least = possible.reduce((sofar, one) => Math.min(sofar, one.miss), Infinity);
    const allowed = least <= this.tolerance ? this.tolerance : least + EQUAL;
    const found = possible.filter((one) => one.miss <= allowed).map((one) => one.lead);
    return this.rng.permutation(found).slice(0, this.block.decisions);
  }

  /** Returns the member of a menu that is marked. @param {Part["default"]} rule @param {number[]} members */
  marked(rule, members) {
    if (typeof rule === "number") return rule;
    const extreme = (rule === "best" ? Math.max : Math.min)(...members.map((k) => this.values[k]));
    return this.rng.choice(
      members.filter((k) => rule === "random" || this.values[k] === extreme),
      1,
    )[0];
  }
}
