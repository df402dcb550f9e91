// The draws of NumPy's default generator (PCG64, seeded by a SeedSequence), so that a seed gives
// one schedule here and in Python. tests/experiment/web/test_twin.py holds the two together.

/** As `Stream` in schedule.py. */
export const Stream = { ORDER: 0, SIDES: 1, DECISION: 2, POOL: 6, DRAWS: 7, GAPS: 8 };

const MULTIPLIER = 0x2360ed051fc65da44385df649fccf645n;
const WORD = 2 ** 32;

/** @param {number} count */
export const range = (count) => Array.from({ length: count }, (_, k) => k);

/** Returns a hash of 32-bit words whose constant moves on at each use.
 * @param {number} constant @param {number} multiplier */
function hasher(constant, multiplier) {
  return (/** @type {number} */ word) => {
    const masked = word ^ constant;
    constant = Math.imul(constant, multiplier);
    const product = Math.imul(masked, constant);
    return (product ^ (product >>> 16)) >>> 0;
  };
}

/** Returns the generator's starting point and its sequence, of 128 bits each.
 * @param {number} seed @param {number[]} key */
function seeds(seed, key) {
  const hash = hasher(0x43b0d7e5, 0x931e8875);
  const pool = [seed % WORD, Math.floor(seed / WORD), 0, 0].map((word) => hash(word));
  const stir = (/** @type {number} */ place, /** @type {number} */ word) => {
    const mixed = Math.imul(0xca01f9dd, pool[place]) - Math.imul(0x4973f715, hash(word));
    pool[place] = mixed ^ (mixed >>> 16);
  };
  for (const from of range(4)) for (const to of range(4)) if (from !== to) stir(to, pool[from]);
  for (const word of key) for (const to of range(4)) stir(to, word);
  const output = hasher(0x8b51f9dd, 0x58f38ded);
  const words = range(8).map((k) => BigInt(output(pool[k % 4])));
  const joined = (/** @type {bigint[]} */ [a, b, c, d]) => (b << 96n) | (a << 64n) | (d << 32n) | c;
  return [joined(words), joined(words.slice(4))];
}

export class Generator {
  /** @type {number | null} */
  #spare = null;
  #increment;

  /** As `stream` in schedule.py. @param {number} seed @param {number[]} key */
  constructor(seed, ...key) {
    const [start, sequence] = seeds(seed, key);
    this.#increment = (sequence << 1n) | 1n;
    this.state = this.#increment + start;
    this.#long();
  }

  #long() {
    this.state = BigInt.asUintN(128, this.state * MULTIPLIER + this.#increment);
    const folded = BigInt.asUintN(64, (this.state >> 64n) ^ this.state);
    const turn = this.state >> 122n;
    return BigInt.asUintN(64, (folded >> turn) | (folded << (64n - turn)));
  }

  #word() {
    const spare = this.#spare;
    this.#spare = null;
    if (spare !== null) return spare;
    const both = this.#long();
    this.#spare = Number(both >> 32n);
    return Number(BigInt.asUintN(32, both));
  }

  random() {
    return Number(this.#long() >> 11n) / 2 ** 53;
  }

  /** Returns a whole number below `count`, which is under 2 ** 21. @param {number} count */
  integer(count) {
    while (count > 1) {
      const product = this.#word() * count;
      if (product % WORD >= WORD % count) return Math.floor(product / WORD);
    }
    return 0;
  }

  /** @template T @param {T[]} items */
  permutation(items) {
    return shuffled(items, (count) => {
      const mask = 0xffffffff >>> Math.clz32(count - 1);
      for (;;) {
        const drawn = this.#word() & mask;
        if (drawn < count) return drawn;
      }
    });
  }

  /** Returns some of the items, with none twice. @template T @param {T[]} items @param {number} count */
  choice(items, count) {
    const taken = new Set();
    for (let last = items.length - count; last < items.length; last++) {
      const drawn = this.integer(last + 1);
      taken.add(taken.has(drawn) ? last : drawn);
    }
    return shuffled([...taken], (below) => this.integer(below)).map((k) => items[k]);
  }
}

/** @template T @param {T[]} items @param {(count: number) => number} below */
function shuffled(items, below) {
  const order = [...items];
  for (let last = order.length - 1; last > 0; last--) {
    const other = below(last + 1);
    [order[last], order[other]] = [order[other], order[last]];
  }
  return order;
}
