// Showing one screen until an answer or a limit. A screen's onset is the time of the animation
// frame that draws it, and an answer's time is the event's own stamp. Both are in seconds.

import { asLogged } from "./canvas.js";
import { namesOf } from "./keys.js";
import { Paused } from "./session.js";
import { guardTaps, pointerNames } from "./touch.js";

/** @typedef {{onset: number, offset: number, lateFrames: number, key: string | null, time: number}} Showing */
/** @typedef {{nodes: HTMLElement[], set(elapsed: number): void}} Clock */

/** Rounds to the microsecond, as the log does. @param {number} seconds */
export const rounded = (seconds) => Math.max(0, Math.round(seconds * 1e6) / 1e6);

export class Presenter {
  /** @type {Press[]} */
  #presses = [];
  /** @type {Error | null} */
  #interruption = null;
  #wake = () => {};
  /** Whether a loss of focus can be ignored, as on a page that waits for a key. */
  #patient = true;
  /** @type {string | null} */
  #quit;
  #now = 0;
  /** When the screen that is showing appeared, unless it is a blank or a cross. @type {number | null} */
  #onset = null;
  blankSince = 0;
  /** While the window is too small, nothing is an answer. */
  covered = false;
  /** Where the pointer was last seen. @type {number[] | undefined} */
  pointer;

  /** @param {HTMLElement} root @param {number} period @param {string} quitKey */
  constructor(root, period, quitKey) {
    this.root = root;
    this.period = period;
    this.quitKey = this.#quit = quitKey;
    addEventListener("keydown", (event) => this.#key(event));
    addEventListener("pointerdown", (event) => this.#point(pointerNames(event), event));
    addEventListener("pointermove", (event) => event.isPrimary && this.#point(["move"], event));
    guardTaps(root);
    addEventListener("contextmenu", (event) => event.preventDefault());
    addEventListener("blur", () => this.pause("focus"));
    document.addEventListener("visibilitychange", () => this.pause("hidden"));
  }

  /** @param {KeyboardEvent} event */
  #key(event) {
    const names = namesOf(event);
    if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing || this.covered) return;
    if (names.length) event.preventDefault();
    if (event.repeat) return;
    if (this.#quit && names.includes(this.#quit)) this.interrupt(new Paused("key"));
    else
      this.#presses.push({
        names,
        time: event.timeStamp / 1000,
        text: event.key,
        place: null,
        x: 0,
      });
  }

  /** @param {string[]} names @param {PointerEvent} event */
  #point(names, event) {
    const target = event.target instanceof Element ? event.target : null;
    const place = target?.closest("[data-place]")?.getAttribute("data-place");
    this.pointer = asLogged(event.clientX, event.clientY);
    if (this.covered || !names.length) return;
    const press = { names, time: event.timeStamp / 1000, text: "", x: event.clientX };
    this.#presses.push({ ...press, position: this.pointer, place: place ? Number(place) : null });
  }

  /** Takes a press from a screen that handles its own events. @param {Press} press */
  hear(press) {
    if (!this.covered) this.#presses.push(press);
  }

  /** Takes away whatever is being timed. @param {string} reason */
  pause(reason) {
    if (!this.#patient) this.interrupt(new Paused(reason));
  }

  /** Makes the wait for a frame throw at once, since a hidden tab gets no frames. @param {Error} error */
  interrupt(error) {
    if (!this.#interruption || !(error instanceof Paused)) this.#interruption = error;
    this.#wake();
  }

  /** What follows this runs within the frame, so what it changes is drawn in that frame. */
  async #frame() {
    if (!this.#interruption) {
      await new Promise((resolve) => {
        const request = requestAnimationFrame((stamp) => resolve((this.#now = stamp / 1000)));
        this.#wake = () => resolve(cancelAnimationFrame(request));
      });
    }
    const error = this.#interruption;
    if (!error) return this.#now;
    if (error instanceof Paused) this.#interruption = null;
    this.#patient = true;
    this.#quit = null;
    this.root.replaceChildren();
    throw error;
  }

  /** Says what the coming screen is like. One that is not `timed` outlasts a loss of focus.
   * @param {{timed: boolean, quits?: boolean}} manner */
  expect({ timed, quits = true }) {
    if (!timed && this.#interruption instanceof Paused) this.#interruption = null;
    this.#patient = !timed;
    this.#onset = null;
    this.#quit = quits ? this.quitKey : null;
    if (this.covered) this.pause("small");
  }

  /** Leaves the screen as it is, so that the next frame is the one nearest to `until`. @param {number} until */
  async wait(until) {
    while (this.#now + 1.5 * this.period < until) await this.#frame();
  }

  /** Leaves the screen as it is until some work is done. @param {Promise<unknown>} work */
  async during(work) {
    let done = false;
    work.finally(() => (done = true));
    await new Promise((resolve) => setTimeout(resolve));
    while (!done) await this.#frame();
  }

  /** Draws in the next frame, and returns its time. Earlier presses are no answers to it.
   * @param {Node[]} nodes @param {boolean} telling whether it shows more than a cross */
  async draw(nodes, telling = true) {
    const onset = await this.#frame();
    this.#onset = telling ? onset : null;
    this.#presses = [];
    this.root.replaceChildren(...nodes);
    return onset;
  }

  /** @param {Display} display @param {number} onset @param {number} limit */
  #take(display, onset, limit) {
    for (const press of this.#presses.splice(0)) {
      const elapsed = rounded(press.time - onset);
      const inTime = press.time >= onset && elapsed <= limit;
      if (!inTime) display.mistimed?.(press, press.time - onset);
      const key = inTime ? display.take(press, elapsed) : null;
      if (key) return { key, time: press.time };
    }
    return null;
  }

  /**
   * Shows a screen until an answer or `limit`, and then a blank or `then`. `since` is its onset, if
   * it is showing already.
   * @param {Display} display @param {number} limit @param {Clock | null} clock
   * @param {{then?: Node[], since?: number}} [options] @returns {Promise<Showing>}
   */
  async present(display, limit, clock = null, { then, since } = {}) {
    const onset = since ?? (await this.draw([...display.nodes, ...(clock?.nodes ?? [])]));
    let [now, lateFrames] = [onset, 0];
    let answer = null;
    while (!answer && now < onset + limit - this.period / 2) {
      display.refresh?.(now - onset);
      clock?.set(now - onset);
      const before = now;
      now = await this.#frame();
      lateFrames += Number(clock !== null && now - before > 1.5 * this.period);
      answer = this.#take(display, onset, limit);
    }
    this.root.replaceChildren(...(then ?? []));
    this.blankSince = now;
    if (!answer && !then) {
      await this.#frame(); // a key stamped before the limit may still be on its way
      answer = this.#take(display, onset, limit);
    }
    return { onset, offset: now, lateFrames, key: null, time: now, ...answer };
  }

  /** The seconds since the current screen appeared, or 0 if it has yet to. */
  get shownFor() {
    if (this.#onset === null) return 0;
    return rounded(Math.max(performance.now() / 1000 - this.#onset, this.period));
  }

  /** The time of the latest frame. */
  get now() {
    return this.#now;
  }
}
