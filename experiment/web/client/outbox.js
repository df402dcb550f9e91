// Records on their way to the host. Each stays in the browser until it has been acknowledged.

import { Stopped } from "./session.js";
import { keep, keysFrom, recall } from "./storage.js";

/** Stores records numbered from `first`. It throws `Stopped` for a refusal, and else may be tried again.
 * @typedef {(sitting: string | number, first: number, records: Entry[], leaving: boolean) => Promise<void>} Send */

const BATCH_CHARACTERS = 200_000;

/** Returns the milliseconds to wait after so many failures. They vary, so that browsers do not return at once.
 * @param {number} failures */
const backOff = (failures) => Math.min(300 * 2 ** failures, 4000) * (0.5 + Math.random() / 2);

/** Tries until it works, or is refused. @template T @param {() => PromiseLike<T>} attempt */
export async function persistently(attempt, most = Infinity) {
  for (let failures = 0; ; failures++) {
    try {
      return await attempt();
    } catch (error) {
      if (error instanceof Stopped || failures >= most) throw error;
      await new Promise((resolve) => setTimeout(resolve, backOff(failures)));
    }
  }
}

/** Returns as many of the first records as fit one request. @param {Entry[]} records */
function batchOf(records) {
  let size = 0;
  const over = records.findIndex(
    (record) => (size += JSON.stringify(record).length) > BATCH_CHARACTERS,
  );
  return records.slice(0, over < 0 ? Infinity : Math.max(over, 1));
}

/** Sends what earlier pages left under a name. What the host has not taken stays.
 * @param {string} name @param {Send} send */
export async function sendLeftovers(name, send) {
  for (const key of keysFrom(name)) {
    const { sitting, first, records = [] } = recall(key) ?? {};
    let kept = false;
    for (let sent = 0, batch; (batch = batchOf(records.slice(sent))).length; sent += batch.length) {
      const sending = batch;
      const refusal = await persistently(() => send(sitting, first + sent, sending, false)).then(
        () => "",
        String,
      );
      kept ||= Boolean(refusal) && !refusal.endsWith("elsewhere");
    }
    if (!kept) keep(key, null);
  }
}

export class Outbox {
  /** @type {Entry[]} */
  #records = [];
  #first = 0;
  #busy = false;
  #failures = 0;
  #closed = false;
  /** Inside a trial, no request is made. */
  held = false;
  /** @type {Stopped | null} */
  refusal = null;
  /** @type {(refusal: Stopped) => void} */
  onRefusal = () => {};
  /** Hears the number of the next record, whenever the records have been stored here.
   * @type {(next: number) => void} */
  onKept = () => {};

  /** @param {string} name @param {string | number} sitting @param {number} first @param {Send} send */
  constructor(name, sitting, first, send) {
    this.key = `${name}${sitting}`;
    this.sitting = sitting;
    this.#first = first;
    this.send = send;
  }

  /** The record is kept, and sent, once the timeline has acted on it. @param {Entry} record */
  add(record) {
    if (this.#closed) return;
    this.#records.push(record);
    setTimeout(() => (this.#keep(), this.#flush()));
  }

  hold() {
    this.held = true;
  }

  release() {
    this.held = false;
    this.#flush();
  }

  #keep() {
    keep(
      this.key,
      this.#records.length
        ? { sitting: this.sitting, first: this.#first, records: this.#records }
        : null,
    );
    this.onKept(this.#first + this.#records.length);
  }

  async #flush() {
    if (this.held || this.#busy || this.refusal || !this.#records.length) return;
    const batch = batchOf(this.#records);
    this.#busy = true;
    try {
      await this.send(this.sitting, this.#first, batch, false);
      this.#records.splice(0, batch.length);
      [this.#first, this.#failures] = [this.#first + batch.length, 0];
      this.#keep();
    } catch (error) {
      if (error instanceof Stopped) this.refuse(error);
      await new Promise((resolve) => setTimeout(resolve, backOff(this.#failures++)));
    }
    this.#busy = false;
    this.#flush();
  }

  /** Ends the sitting for a reason of the host's. @param {Stopped} refusal */
  refuse(refusal) {
    this.onRefusal((this.refusal = refusal));
  }

  /** Waits until every record has been acknowledged, and returns the number of the next. */
  async drain() {
    for (this.release(); this.#records.length; ) {
      if (this.refusal) throw this.refusal;
      await new Promise((resolve) => setTimeout(resolve, 20));
    }
    return this.#first;
  }

  /** Takes the last records of a page that is going. They may arrive now, or with the next page.
   * @param {Entry[]} records */
  close(...records) {
    if (this.#closed || this.refusal) return;
    this.#records.push(...records);
    this.#closed = true;
    this.#keep();
    if (this.#records.length)
      this.send(this.sitting, this.#first, batchOf(this.#records), true).catch(() => {});
  }
}
