// A menu on screen: its cards, its marked place, and what the mouse uncovers.

import { put, solid } from "./canvas.js";
import { among } from "./keys.js";
import { PointerPath } from "./pointer.js";
import { rounded } from "./presenter.js";

/** @typedef {"choose" | "look" | "answer"} Phase */

/** A card is uncovered only once the mouse moves, and a reveal is timed from frame to frame. */
export class Menu {
  /** @type {number | null} */
  #pointed = null;
  /** @type {{place: number, since: number} | null} */
  #open = null;
  path = new PointerPath();

  /** @param {import("./canvas.js").Canvas} canvas @param {MenuView} view @param {MenuRule} rule
   * @param {Phase} phase @param {(move: Entry) => void} note */
  constructor(canvas, view, rule, phase, note) {
    const { words, keys, labels } = canvas.study;
    const {
      centres,
      card: [width, height],
    } = rule.places[view.items.length];
    const [looking, rim] = [phase === "look", Math.min(0.022, 0.25 * width)];
    const heading = looking ? words.menu_look : rule.revise ? words.menu_revise : words.menu_prompt;
    this.rule = rule;
    this.phase = phase;
    this.note = note;
    this.keys = rule.keyed ? keys.menu.slice(0, view.items.length) : [];
    this.keeps = view.marked === null || rule.revise || rule.equalEffort ? [] : [keys.next];
    this.marked = view.marked;
    this.place = rule.revise ? view.marked : null;
    this.frame = solid("held", [0, 0, 0, 0]);
    this.mark = (/** @type {number} */ place) =>
      put(this.frame, [...centres[place], width + rim, height + rim]);
    this.cards =
      phase === "answer" ? [] : view.items.map((item) => canvas.card(item, [0, 0, width, height]));
    this.covers = centres.map((centre, place) => solid("track", [...centre, width, height], place));
    this.nodes = [
      canvas.text(heading, [0, 0.36, 1.2, 0.07], 0.04, looking ? "dim" : "text"),
      this.frame,
    ];
    if (view.marked !== null) this.mark(view.marked);
    for (const [place, [x, y]] of centres.entries()) {
      if (!rule.reveal && phase !== "answer") this.covers[place].append(this.cards[place]);
      this.nodes.push(this.covers[place]);
      if (!rule.keyed) continue;
      const room = rule.layout === "grid" ? 0.08 : Math.min(0.08, width);
      const [ink, paper] = looking ? ["dim", undefined] : ["ink", "dim"];
      this.nodes.push(
        canvas.text(
          labels[this.keys[place]],
          [x, y - height / 2 - 0.027, room, 0.042],
          0.029,
          ink,
          paper,
        ),
      );
    }
  }

  /** Adds the pointer's position to `path`, if that is known and the study asks for it.
   * @param {number[] | undefined} position @param {number} elapsed */
  follow(position, elapsed) {
    if (position && this.rule.recordPointer) this.path.add(elapsed, position[0], position[1]);
  }

  /** @param {Press} press @param {number} elapsed */
  take(press, elapsed) {
    this.follow(press.position, elapsed);
    if (press.names[0] === "move" && this.rule.reveal && this.phase !== "answer")
      this.#pointed = press.place;
    const key = among(press, ["mouse", ...this.keeps, ...this.keys]);
    if (!key || this.phase === "look") return null;
    const place =
      key === "mouse"
        ? press.place
        : this.keeps.includes(key)
          ? this.marked
          : this.keys.indexOf(key);
    if (place === null || place === this.place) return null;
    this.place = place;
    if (!this.rule.revise) return key;
    this.mark(place);
    this.note({ type: "change", place, time: elapsed, seconds: null, key });
    return null;
  }

  /** @param {number} elapsed */
  refresh(elapsed) {
    if (this.#open?.place !== this.#pointed) this.close(elapsed);
    if (this.#open || this.#pointed === null) return;
    this.#open = { place: this.#pointed, since: elapsed };
    this.covers[this.#pointed].append(this.cards[this.#pointed]);
  }

  /** Ends any reveal that is under way. @param {number} elapsed */
  close(elapsed) {
    if (!this.#open) return;
    const { place, since } = this.#open;
    this.#open = null;
    this.cards[place].remove();
    this.note({
      type: "reveal",
      place,
      time: rounded(since),
      seconds: rounded(elapsed - since),
      key: "mouse",
    });
  }
}
