// A person at the browser. Each screen leaves a record of what it showed and what was answered.

import { limitOf } from "./algorithm.js";
import { among } from "./keys.js";
import { Menu } from "./menu.js";
import { Page, isPage, offerInstructions } from "./pages.js";
import { PAIR_MIDDLE, countdown, fixation, page } from "./painter.js";
import { Pair } from "./pair.js";
import { rounded } from "./presenter.js";
import { Question } from "./questions.js";
import { Paused } from "./session.js";

/** @typedef {import("./presenter.js").Showing} Showing */

/** @param {HTMLElement[]} nodes @param {string[]} keys @returns {Display} */
export const endedBy = (nodes, keys) => ({ nodes, take: (press) => among(press, keys) });

/** @implements {Stage} */
export class BrowserStage {
  #endOffer = () => {};
  /** It outlasts a pause. @type {Draft} */
  #draft = { chosen: [], entry: "" };

  /** @param {import("./canvas.js").Canvas} canvas @param {import("./presenter.js").Presenter} presenter
   * @param {import("./outbox.js").Outbox} outbox */
  constructor(canvas, presenter, outbox) {
    this.canvas = canvas;
    this.study = canvas.study;
    this.presenter = presenter;
    this.outbox = outbox;
  }

  /** @param {Trial} trial */
  begin({ kind }) {
    this.outbox.hold();
    if (kind === "quiz") this.#endOffer = offerInstructions(this.study, this.presenter);
    this.presenter.root.classList.toggle(
      "keys-only",
      ["pairs", "chain", "attention"].includes(kind),
    );
  }

  end() {
    this.#endOffer();
    this.outbox.release();
  }

  /** Runs a screen, and records its interruption if there is one.
   * @template T @param {string} kind @param {() => Promise<T>} work */
  async #screen(kind, work) {
    this.presenter.root.dataset.screen = kind;
    try {
      return await work();
    } catch (error) {
      const on_screen = ["pair", "menu"].includes(kind) ? this.presenter.shownFor : 0;
      if (error instanceof Paused)
        this.outbox.add({ type: "pause", reason: error.message, on_screen });
      throw error;
    }
  }

  /** @param {Notice} notice */
  async notice(notice) {
    const { keys, seconds } = notice;
    if (seconds === 0) return null;
    const { key } = await this.#screen("notice", () => {
      if (keys.length) this.presenter.root.classList.remove("keys-only");
      this.presenter.expect({ timed: !keys.length, quits: !keys.includes(this.study.keys.quit) });
      if (isPage(notice))
        return new Page(this.canvas, notice).present(this.presenter).then((key) => ({ key }));
      const display = endedBy(page(this.canvas, notice), keys);
      if (notice.target)
        display.take = (press) => (press.place === null ? null : among(press, keys));
      return this.presenter.present(display, seconds ?? Infinity);
    });
    this.outbox.add({ type: "notice", shown: { ...notice, page: undefined }, key });
    return key;
  }

  /** Waits out the rest of the gap and any cross, and returns when the screen went blank.
   * @param {HTMLElement[]} coming @param {number} jitter @param {number | null} middle */
  async #leaveGap(coming, jitter, middle) {
    const {
      presenter,
      study: { timing },
    } = this;
    const { blankSince } = presenter;
    presenter.expect({ timed: true });
    const images = coming.flatMap((node) => [...node.querySelectorAll("img")]);
    if (images.length)
      await presenter.during(Promise.allSettled(images.map((image) => image.decode())));
    await presenter.wait(blankSince + timing.gap + jitter);
    if (timing.fixation && middle !== null)
      await presenter.wait((await presenter.draw(fixation(middle), false)) + timing.fixation);
    return blankSince;
  }

  /** @param {string} type @param {object} shown @param {{place: number | null, answer?: string, typed?: string, path?: number[][]}} given
   * @param {number} blankSince @param {Showing} look @param {Showing} last */
  #answer(
    type,
    shown,
    { place, answer = "", typed = "", path = [] },
    blankSince,
    look,
    last = look,
  ) {
    const times = {
      rt: rounded(last.time - look.onset),
      onset: rounded(look.onset),
      on_screen: rounded(look.offset - look.onset),
      gap: rounded(look.onset - blankSince),
      late_frames: look.lateFrames,
    };
    this.outbox.add({
      type,
      shown,
      place,
      key: last.key ?? "",
      answer,
      ...times,
      ...(typed ? { typed } : {}),
      ...(path.length ? { path } : {}),
    });
    return { place, answer, rt: times.rt };
  }

  /** @param {PairView} view */
  compare(view) {
    return this.#screen("pair", async () => {
      const {
        canvas,
        study: { timing },
      } = this;
      const display = new Pair(canvas, view);
      const clock = countdown(canvas, view.timeLeft, view.fullTime, view.deadline);
      this.presenter.root.classList.toggle("keys-only", !view.clickable);
      const blankSince = await this.#leaveGap(display.nodes, view.jitter, PAIR_MIDDLE);
      const shown = await this.presenter.present(
        display,
        limitOf(view.timeLeft, timing.response_window),
        clock,
      );
      return this.#answer("pair", view, { place: display.place }, blankSince, shown);
    });
  }

  /** Under a deadline, a menu is looked at and then answered, unless it can be revised.
   * @param {MenuView} view @param {Block} block @param {() => void} moved */
  choose(view, { menu: rule, fullTime }, moved) {
    return this.#screen("menu", async () => {
      const { canvas, presenter } = this;
      const note = (/** @type {Entry} */ move) => (moved(), this.outbox.add(move));
      const [limit, looks] = [
        view.deadline ?? view.respondBy,
        view.deadline !== null && !rule.revise,
      ];
      const menu = new Menu(canvas, view, rule, looks ? "look" : "choose", note);
      const places = looks ? new Menu(canvas, view, rule, "answer", note) : menu;
      const [clock, after] = [
        countdown(canvas, limit, fullTime),
        countdown(canvas, rule.answerWithin, rule.answerWithin),
      ];
      const blankSince = await this.#leaveGap(
        menu.cards,
        view.jitter,
        rule.places[view.items.length].middle,
      );
      const since = await presenter.draw([...menu.nodes, ...(clock?.nodes ?? [])]);
      menu.follow(presenter.pointer, 0);
      const then = looks ? [...places.nodes, ...(after?.nodes ?? [])] : undefined;
      const look = await presenter
        .present(menu, limitOf(limit), clock, { since, then })
        .catch((error) => {
          menu.close(presenter.now - since);
          throw error;
        });
      menu.close(look.offset - since);
      if (looks) places.succeed(menu, look.offset - since);
      const wait = places.seen.size ? limitOf(rule.answerWithin) : 0; // none uncovered is a miss
      const last = looks
        ? await presenter.present(places, wait, after, { since: look.offset })
        : look;
      const later = (looks ? places.path.points : []).map(([time, x, y]) => [
        rounded(time + look.offset - since),
        x,
        y,
      ]);
      const given = { place: places.place, path: [...menu.path.points, ...later] };
      return this.#answer("menu", view, given, blankSince, look, last);
    });
  }

  /** @param {Asked} view */
  ask(view) {
    return this.#screen("question", async () => {
      const { canvas, presenter } = this;
      const display = new Question(canvas, view, this.#draft, (press) => presenter.hear(press));
      const blankSince = await this.#leaveGap(display.nodes, 0, null);
      const shown = await presenter.present(display, Infinity);
      this.#draft = { chosen: [], entry: "" };
      const { text, item, options } = view;
      const given = { place: null, ...display.given };
      return this.#answer("question", { text, item, options }, given, blankSince, shown);
    });
  }
}
