// Each kind of trial. The twin of each `run` in experiment/trials, less the writing of the log.

import { TICK, decide, limitOf } from "./algorithm.js";
import { Generator, Stream } from "./random.js";
import { chainSides } from "./schedule.js";

/** A block's trials. Each method runs one, and returns the pages to show after it. */
export class Trials {
  /** @param {TrialContext} context @param {number} number @param {(pages: Notice[]) => Promise<unknown>} show */
  constructor(context, number, show) {
    this.study = context.study;
    this.plan = context.plan;
    this.progress = context.progress;
    this.stage = context.stage;
    this.number = number;
    this.block = context.study.blocks[number];
    this.show = show;
    this.sides = chainSides(context.plan.seed, number);
  }

  /** @param {number} purpose @param {Trial} trial @param {number[]} more */
  #stream(purpose, trial, ...more) {
    const place = [this.number, Number(trial.kind === "attention"), trial.decision];
    return new Generator(this.plan.seed, purpose, ...place, ...more);
  }

  /** @param {Trial} trial */
  #jitter(trial, step = 1) {
    const most = this.study.timing.jitter;
    return most && most * this.#stream(Stream.GAPS, trial, step).random();
  }

  /** @param {Trial} trial @param {number[]} pair @param {number} side @param {number | null} timeLeft */
  #compare(trial, [held, offered], side, timeLeft, step = 1) {
    const check = trial.kind === "attention";
    const fullTime = check ? null : this.block.fullTime;
    const items = side ? [offered, held] : [held, offered];
    return this.stage.compare({
      items,
      side,
      check,
      clickable: check && !["pairs", "chain"].includes(this.block.kind),
      deadline: trial.condition?.deadline ?? null,
      timeLeft,
      fullTime,
      jitter: this.#jitter(trial, step),
    });
  }

  /** Returns the pages that show `item`, and whether `choice` was right if the block tells that.
   * @param {number} choice @param {number[]} among @param {number | null} item */
  #feedback(choice, among, item) {
    const { ranks } = this.block;
    const right = ranks && among.every((other) => ranks[other] <= ranks[choice]);
    const pages = this.study.pages[ranks ? (right ? "right" : "wrong") : "chosen"];
    return pages.map((page, k) => (k === pages.length - 1 ? { ...page, item } : page));
  }

  /** @param {Trial} trial */
  async pairs(trial) {
    const { pair = [], side = 0 } = trial;
    const { place } = await this.#compare(trial, pair, side, this.block.fullTime);
    if (place === null) return this.study.pages.tooSlow;
    return this.block.ranks ? this.#feedback(pair[Number(place !== side)], pair, null) : [];
  }

  /** @param {Trial} trial */
  async attention(trial) {
    const { place } = await this.#compare(trial, [0, 0], trial.side ?? 0, null);
    return place === null ? this.study.pages.tooSlow : [];
  }

  /** @param {Trial} trial */
  async chain(trial) {
    const condition = /** @type {Condition} */ (trial.condition);
    const window = this.study.timing.response_window;
    const rng = this.#stream(Stream.DECISION, trial);
    const [last, state] = this.plan.counts[this.number]?.[trial.decision - 1] ?? [null, rng.state];
    let shown = this.progress.shown[this.number];
    rng.state = BigInt(state);
    await this.stage.notice(condition.ready);
    const choice = await decide(this.block, condition, last, rng, async (pair, step, timeLeft) => {
      const side = this.sides(shown);
      const answer =
        pair[0] === pair[1] ? null : await this.#compare(trial, pair, side, timeLeft, step);
      this.progress.started = true;
      if (!answer) return [false, 0];
      shown += 1;
      if (answer.place !== null) return [answer.place !== side, answer.rt];
      const limit = limitOf(timeLeft, window);
      if (window !== null && window <= limit + TICK) await this.stage.notice(this.study.timeout);
      return [false, limit];
    });
    this.progress.shown[this.number] = shown;
    return this.#feedback(choice, condition.members, choice);
  }

  /** @param {Trial} trial */
  async menu(trial) {
    const { members, deadline, respondBy, ready } = /** @type {Condition} */ (trial.condition);
    await this.stage.notice(ready);
    const items = this.#stream(Stream.DECISION, trial).permutation(members);
    const marked = trial.default === undefined ? null : items.indexOf(trial.default);
    const view = { items, marked, deadline, respondBy, jitter: this.#jitter(trial) };
    const { place } = await this.stage.choose(
      view,
      this.block,
      () => (this.progress.started = true),
    );
    if (place === null) return this.study.pages.tooSlow;
    return this.block.menu.revise && !this.block.ranks
      ? []
      : this.#feedback(items[place], items, items[place]);
  }

  /** @param {Trial} trial */
  async rating({ item = 0 }) {
    const { answer } = await this.stage.ask({ ...this.block.asked[0], item });
    if (this.plan.sources.includes(this.number))
      (this.progress.ratings[item] ??= []).push(Number(answer));
    return [];
  }

  /** @param {Trial} trial */
  async form({ item = 0 }) {
    const { answer } = await this.stage.ask(this.block.asked[item]);
    if (this.block.asked[item].rule) (this.progress.answers[this.number] ??= [])[item] = answer;
    return [];
  }

  /** @param {Trial} trial */
  async quiz({ item = 0, decision }) {
    if (decision > 1 && !item)
      await this.show([...this.study.pages.retry, ...this.block.instructions]);
    const { answer } = await this.stage.ask(this.block.asked[item]);
    (this.progress.answers[this.number] ??= []).push(answer);
    return [];
  }
}
