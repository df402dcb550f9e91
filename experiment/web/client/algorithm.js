// One decision of the algorithm. The twin of model/algorithm.py, with μ and Q as in config/design.py.

export const TICK = 1e-9;

/** Returns how long an answer is waited for. @param {(number | null)[]} waits */
export const limitOf = (...waits) => Math.min(...waits.map((wait) => wait ?? Infinity));

/** @param {number[]} weights @param {import("./random.js").Generator} rng */
function pick(weights, rng) {
  let total = 0;
  const cumulative = weights.map((weight) => (total += weight));
  const drawn = rng.random() * total;
  return cumulative.findIndex((sum) => sum > drawn);
}

/** Returns Q's column for each incumbent, up to a factor. `rows` are the members' places in the rule.
 * @param {ChainRule} rule @param {number[]} rows @returns {(incumbent: number) => number[]} */
function exploration({ table, aversion }, rows) {
  if (!table) return (held) => rows.map((_, k) => Number(k !== held));
  if (aversion === null) return (held) => rows.map((row) => table[row][rows[held]]);
  const nearest = rows.map((row) =>
    Math.min(...rows.filter((k) => k !== row).map((k) => table[row][k])),
  );
  const least = Math.min(...nearest);
  return (held) => {
    const chance = (/** @type {number} */ row) => (least / table[row][rows[held]]) ** aversion;
    const column = rows.map((row, k) => (k === held ? 0 : chance(row) / (rows.length - 1)));
    const rest = 1 - column.reduce((sum, one) => sum + one);
    column[held] = rest > 1e-12 ? rest : 0;
    return column;
  };
}

/**
 * Runs a decision, and returns the final choice. `last` is N, under a counted rule. `step` is
 * called for self-proposals too, and gives whether the proposal won, and the seconds that it took.
 * @param {Block} block @param {Condition} condition @param {number | null} last
 * @param {import("./random.js").Generator} rng
 * @param {(pair: number[], step: number, timeLeft: number | null) => Promise<[boolean, number]>} step
 */
export async function decide(block, { members, deadline }, last, rng, step) {
  const rows = members.map((item) => block.members.indexOf(item));
  const column = exploration(block.chain, rows);
  let held = pick(
    rows.map((row) => block.chain.first[row]),
    rng,
  );
  for (
    let count = 0, clock = 0;
    count !== last && (deadline === null || clock < deadline - TICK);

  ) {
    count += 1;
    const offered = pick(column(held), rng);
    const timeLeft = deadline === null ? null : deadline - clock;
    const [accepted, time] = await step([members[held], members[offered]], count, timeLeft);
    clock += time;
    if (accepted && (count !== last || block.chain.keepLast)) held = offered;
  }
  return members[held];
}
