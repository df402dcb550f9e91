// A menu on screen: its cards, its marked place, and what the mouse uncovers.

import { put, solid, withRole } from "./canvas.js";
import { among } from "./keys.js";
import { PointerPath } from "./pointer.js";
import { rounded } from "./presenter.js";

/** @typedef {"choose" | "look" | "answer"} Phase */

/** @type {import("./canvas.js").Box} */
const HEADING = [0, 0.36, 1.2, 0.07];
const POINTERS = ["touch", "mouse"];

/** A card is uncovered only once the mouse moves, and a reveal is timed from frame to frame.
 * An answer is refused, with a sign and a note, before a deadline or for a card not yet `seen`. */
export class Menu {
  /** @type {number | null} */
  #pointed = null;
  /** @type {{place: number, since: number} | null} */
  #open = null;
  /** The seconds for which the cards showed on the screen before. */
  #earlier = 0;
  #refused = false;
  path = new PointerPath();

  /** @param {import("./canvas.js").Canvas} canvas @param {MenuView} view @param {MenuRule} rule
   * @param {Phase} phase @param {(move: Entry) => void} note */
  constructor(canvas, view, rule, phase, note) {
    const { words, keys, labels } = canvas.study;
    const {
      centres,
      card: [width, height],
    } = rule.places[view.items.length];
    const [looking, crowded] = [phase === "look", rule.keyed && rule.layout === "ring"];
    const rim = Math.min(0.022, crowded ? 0.006 + height / 8 : 0.25 * width);
    const framed = rule.revise || view.marked !== null;
    const drop = Math.max(0.027, 0.022 + (framed ? rim / 2 : 0)); // labels stay clear of a frame
    const heading = looking ? words.menu_look : rule.revise ? words.menu_revise : words.menu_prompt;
    this.rule = rule;
    this.phase = phase;
    this.note = note;
    this.keys = rule.keyed ? keys.menu.slice(0, view.items.length) : [];
    this.keeps = view.marked !== null && rule.keepsByKey ? [keys.next] : [];
    this.marked = view.marked;
    this.place = rule.revise ? view.marked : null;
    this.seen = new Set(rule.reveal ? [] : view.items.keys());
    this.frame = solid("held", [0, 0, 0, 0]);
    this.cards =
      phase === "answer" ? [] : view.items.map((item) => canvas.card(item, [0, 0, width, height]));
    this.names = centres.map((_, place) => words.place_name.replace("{number}", `${place + 1}`));
    this.covers = centres.map((centre, place) =>
      withRole(solid("track", [...centre, width, height], place), "button", {
        disabled: String(looking),
        label: this.names[place],
      }),
    );
    this.mark = (/** @type {number} */ place) => {
      put(this.frame, [...centres[place], width + rim, height + rim]);
      this.covers.forEach((cover, k) => cover.setAttribute("aria-current", String(k === place)));
    };
    const sign = (/** @type {string} */ name) =>
      canvas.text(words[name], HEADING, 0.04, "ink", "bar");
    this.headings = {
      usual: canvas.text(heading, HEADING, 0.04, looking ? "dim" : "text"),
      early: sign(looking ? "too_early" : "too_early_prompt"),
      unseen: sign("unseen"),
    };
    this.heading = withRole(document.createElement("div"), "status");
    this.heading.append(this.headings.usual);
    this.nodes = [this.heading, this.frame];
    if (view.marked !== null) this.mark(view.marked);
    for (const [place, [x, y]] of centres.entries()) {
      if (!rule.reveal && phase !== "answer") this.#uncover(place);
      this.nodes.push(this.covers[place]);
      if (!rule.keyed) continue;
      const room = rule.layout === "grid" ? 0.08 : Math.min(0.08, width);
      const [ink, paper] = looking ? ["dim", undefined] : ["ink", "dim"];
      const label = labels[this.keys[place]];
      const clicks = looking || rule.reveal ? undefined : place; // a label must uncover nothing
      this.nodes.push(
        canvas.text(label, [x, y - height / 2 - drop, room, 0.042], 0.029, ink, paper, clicks),
      );
    }
  }

  /** A place then goes by what its card says. @param {number} place */
  #uncover(place) {
    this.covers[place].append(this.cards[place]);
    this.covers[place].removeAttribute("aria-label");
  }

  /** Goes on from the screen on which the cards showed. @param {Menu} look @param {number} seconds */
  succeed(look, seconds) {
    [this.seen, this.#earlier] = [look.seen, seconds];
    if (look.#refused) this.heading.replaceChildren(this.headings.early);
  }

  /** Adds the pointer's position to `path`, if that is known and the study asks for it.
   * @param {number[] | undefined} position @param {number} elapsed */
  follow(position, elapsed) {
    if (position && this.rule.recordPointer) this.path.add(elapsed, position[0], position[1]);
  }

  /** Returns the place that a press chooses, if any, and by what. @param {Press} press */
  #answerOf(press) {
    const key = among(press, [...POINTERS, ...this.keeps, ...this.keys]);
    if (!key) return null;
    const byKey = this.keeps.includes(key) ? this.marked : this.keys.indexOf(key);
    const place = POINTERS.includes(key) ? press.place : byKey;
    return place === null ? null : { place, key };
  }

  /** @param {"early" | "unseen"} type @param {{place: number, key: string}} answer @param {number} elapsed */
  #refuse(type, answer, elapsed) {
    this.#refused = true;
    this.heading.replaceChildren(this.headings[type]);
    this.note({ type, ...answer, time: rounded(this.#earlier + elapsed), seconds: null });
  }

  /** A press can fall between the two screens of a menu with a deadline.
   * @param {Press} press @param {number} elapsed */
  mistimed(press, elapsed) {
    const answer = this.#answerOf(press);
    const before = this.phase === "answer" && -this.#earlier <= elapsed && elapsed < 0;
    if (answer && (before || (this.phase === "look" && elapsed > 0)))
      this.#refuse("early", answer, elapsed);
  }

  /** @param {Press} press @param {number} elapsed */
  take(press, elapsed) {
    this.follow(press.position, elapsed);
    const answer = this.#answerOf(press);
    if (press.position && this.rule.reveal && this.phase !== "answer") {
      this.#pointed = press.place;
      // A finger cannot hover, so its first tap only uncovers a card.
      if (answer?.key === "touch" && answer.place !== this.#open?.place) return null;
    }
    if (!answer || answer.place === this.place) return null;
    if (this.phase === "look" || !this.seen.has(answer.place)) {
      this.#refuse(this.phase === "look" ? "early" : "unseen", answer, elapsed);
      return null;
    }
    this.place = answer.place;
    if (!this.rule.revise) return answer.key;
    this.mark(answer.place);
    this.heading.replaceChildren(this.headings.usual);
    this.note({ type: "change", ...answer, time: elapsed, seconds: null });
    return null;
  }

  /** @param {number} elapsed */
  refresh(elapsed) {
    if (this.#open?.place !== this.#pointed) this.close(elapsed);
    if (this.#open || this.#pointed === null) return;
    this.#open = { place: this.#pointed, since: elapsed };
    this.seen.add(this.#pointed);
    this.#uncover(this.#pointed);
  }

  /** Ends any reveal that is under way. @param {number} elapsed */
  close(elapsed) {
    if (!this.#open) return;
    const { place, since } = this.#open;
    this.#open = null;
    this.cards[place].remove();
    this.covers[place].setAttribute("aria-label", this.names[place]);
    this.note({
      type: "reveal",
      place,
      time: rounded(since),
      seconds: rounded(elapsed - since),
      key: "mouse",
    });
  }
}
