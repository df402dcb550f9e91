// The timeline of a session. The twin of session.py and trial_context.py, which replay what it shows.

import { trialsOf } from "./schedule.js";
import { Trials } from "./trials.js";

/** The quit key was pressed, or the page lost the participant's attention. */
export class Paused extends Error {}

/** The sitting ends now. The message names the text to show. */
export class Stopped extends Error {}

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
      if ((await this.#show(study.pages.consent)) !== study.keys.agree) return "declined";
      progress.consent = true;
    }
    const reached = plan.order.map((number) => progress.done[number] > 0).lastIndexOf(true);
    for (const number of plan.order.slice(Math.max(reached, 0))) {
      if (!(await this.#block(number))) return "failed";
    }
    return "complete";
  }

  /** Returns false if the block is a quiz that was failed. @param {number} number */
  async #block(number) {
    const { study, progress } = this.context;
    const { kind, decisions, breakEvery, instructions } = study.blocks[number];
    const trials = new Trials(this.context, number, (pages) => this.#show(pages));
    const done = progress.done[number];
    for (const [count, trial] of trialsOf(this.context, number).entries()) {
      const rests =
        breakEvery && trial.kind !== "attention" && (trial.decision - 1) % breakEvery === 0;
      if (count >= done) {
        await this.#show(count === done ? instructions : rests ? study.pages.rest : []);
        await this.#show(await this.#trial(trials, trial));
      }
      const tries = kind === "quiz" ? trial.decision / decisions : NaN;
      if (Number.isInteger(tries) && (await this.context.passed(number, tries - 1))) return true;
    }
    return kind !== "quiz";
  }

  /** Runs a trial to its end, starting it again after each pause. @param {Trials} trials @param {Trial} trial */
  async #trial(trials, trial) {
    const { stage, progress } = this.context;
    for (;;) {
      stage.begin(trial);
      const after = await unlessPaused(trials[trial.kind](trial));
      progress.started = true;
      if (after) progress.done[trials.number] += 1;
      stage.end();
      if (after) return after;
      await this.#confirmQuit();
    }
  }

  /** Shows pages through any pauses, and returns the key that ended the last. @param {Notice[]} pages */
  async #show(pages) {
    let key;
    for (const page of pages) {
      while ((key = await unlessPaused(this.context.stage.notice(page))) === undefined) {
        await this.#confirmQuit();
      }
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
    if (error instanceof Paused) return undefined;
    throw error;
  }
}
