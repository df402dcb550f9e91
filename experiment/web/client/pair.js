// A pair on screen. Keys answer it, and so may a finger or, in some attention checks, the mouse.

import { among } from "./keys.js";
import { pair } from "./painter.js";

export class Pair {
  /** @type {number | null} */
  place = null;

  /** @param {import("./canvas.js").Canvas} canvas @param {PairView} view */
  constructor(canvas, view) {
    const { keys, touchscreens } = canvas.study;
    this.nodes = pair(canvas, view);
    this.keys = [keys.left, keys.right];
    this.pointers = view.clickable ? ["touch", "mouse"] : touchscreens ? ["touch"] : [];
  }

  /** @param {Press} press */
  take(press) {
    const key = among(press, press.place === null ? this.keys : this.pointers);
    if (key) this.place = press.place ?? this.keys.indexOf(key);
    return key;
  }
}
