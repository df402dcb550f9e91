// The timeline of a session. The twin of session.py and trial_context.py, which replay what it shows.

import { screenedOut } from "./answers.js";
import { trialsOf } from "./schedule.js";
import { Trials } from "./trials.js";

/** The quit key was pressed, or the page lost the participant's attention. */
export class Paused extends Error {}

/** The sitting ends now. The message names the text to show. */
export class Stopped extends Error {}

/** The reply to a page that asks for the one before it. */
export const BACK = "back";
/** The cause of a pause in which a quiz's instructions are read again. */
export const REREAD = "reread";

export class Session {
  /** @param {TrialContext} context */
  constructor(context) {
    this.context = context;
  }

  /** Runs whatever is not yet done. @returns {Promise<Status>} */
  async run() {
    const { study, plan, progress } = this.context;
    if (!progress.started) await this.#show(study.pages.welcome);
    if (study.pages.consent.length && !progress.consent) {
      const reply = await this.#show(study.pages.consent);
      if (reply?.split("+")[0] !== study.keys.agree) return "declined";
      progress.consent = true;
    }
    const reached = plan.order.map((number) => progress.done[number] > 0).lastIndexOf(true);
    for (const number of plan.order.slice(Math.max(reached, 0))) {
      if (!(await this.#block(number)))
        return study.blocks[number].kind === "quiz" ? "failed" : "screened_out";
    }
    return "complete";
  }

  /** Returns false if the block is a quiz that was failed, or a form that screened the person out.
   * @param {number} number */
  async #block(number) {
    const { study, progress } = this.context;
    const { kind, decisions, breakEvery, instructions } = study.blocks[number];
    const trials = new Trials(this.context, number, (pages) => this.#show(pages));
    const done = progress.done[number];
    for (const [count, trial] of trialsOf(this.context, number).entries()) {
      const rests =
        breakEvery && trial.kind !== "attention" && (trial.decision - 1) % breakEvery === 0;
      if (count >= done) {
        const within = { done: trial.decision - 1, count: decisions };
        if (count === done) await this.#show(this.#placed(instructions, number));
        else if (rests) await this.#show(this.#placed(study.pages.rest, number, within));
        await this.#show(await this.#trial(trials, trial));
      }
      if (kind === "form" && (await screenedOut(this.context, number, count))) return false;
      const tries = kind === "quiz" ? trial.decision / decisions : NaN;
      if (Number.isInteger(tries) && (await this.context.passed(number, tries - 1))) return true;
    }
    return kind !== "quiz";
  }

  /** Returns pages that say how far along they are.
   * @param {Notice[]} pages @param {number} number @param {Record<string, number>} [within] */
  #placed(pages, number, within) {
    const { study, plan } = this.context;
    /** @type {Record<string, number>} */
    const numbers = { part: plan.order.indexOf(number) + 1, parts: plan.order.length, ...within };
    const words = study.pageWords[within ? "progress_within" : "progress"];
    const progress = words.replace(/\{(\w+)\}/g, (blank, name) => String(numbers[name] ?? blank));
    return pages.map((page) => ({ ...page, progress }));
  }

  /** Shows a quiz's instructions or, if it has none of its own, all that came before it. @param {number} number */
  #reread(number) {
    const { study, plan } = this.context;
    if (study.blocks[number].ownInstructions) return this.#show(study.blocks[number].instructions);
    const earlier = plan.order.slice(0, plan.order.indexOf(number)).map((k) => study.blocks[k]);
    const told = earlier.filter((block) => block.members.length || block.ownInstructions);
    return this.#show([...study.pages.welcome, ...told.flatMap((block) => block.instructions)]);
  }

  /** Runs a trial to its end, starting it again after each pause. @param {Trials} trials @param {Trial} trial */
  async #trial(trials, trial) {
    const { stage, progress } = this.context;
    for (;;) {
      stage.begin(trial);
      const after = await unlessPaused(trials[trial.kind](trial));
      progress.started = true;
      if (!(after instanceof Paused)) progress.done[trials.number] += 1;
      stage.end();
      if (!(after instanceof Paused)) return after;
      await (after.message === REREAD ? this.#reread(trials.number) : this.#confirmQuit());
    }
  }

  /** Shows pages through any pauses, and returns the key that ended the last. @param {Notice[]} pages */
  async #show(pages) {
    let key = null;
    for (let number = 0; number < pages.length; ) {
      const reply = await unlessPaused(this.context.stage.notice(pages[number]));
      if (reply instanceof Paused) await this.#confirmQuit();
      else number += (key = reply) === BACK ? -1 : 1;
    }
    return key;
  }

  async #confirmQuit() {
    const { stage, study } = this.context;
    if ((await stage.notice(study.paused)) === study.keys.quit) throw new Stopped("stopped");
  }
}

/** @template T @param {Promise<T>} work */
async function unlessPaused(work) {
  try {
    return await work;
  } catch (error) {
    if (error instanceof Paused) return error;
    throw error;
  }
}
