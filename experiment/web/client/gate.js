// Messages that cover the stage, and what a device must have before a session begins.

import { namesOf } from "./keys.js";
import { touchOnly } from "./touch.js";

const message = /** @type {HTMLElement} */ (document.getElementById("message"));

/** @type {string | null} */
let standing = null;

/** Covers the stage with a text that outlasts any other, until it is lifted with none. @param {string | null} text */
export function insist(text) {
  standing = text;
  tell(null);
}

/** Covers the stage with a text, or with none uncovers it. @param {string | null} text */
export function tell(text) {
  message.replaceChildren(text ?? standing ?? "");
  message.hidden = (text ?? standing) === null;
}

/** Returns the browser's zoom, which no browser tells. Zoom leaves the window's outer width as it
 * is, except in Firefox, where a window that spans the screen is taken to be as large as its pixels. */
function zoom() {
  if (matchMedia("(pointer: coarse)").matches) return 1;
  const spans = innerWidth > 0.9 * screen.width;
  return Math.max(
    1,
    spans ? devicePixelRatio : Math.min(devicePixelRatio, outerWidth / innerWidth),
  );
}

/** Zoom makes no window too small. @param {Setup} setup */
export const tooSmall = ({ minWindow }) =>
  zoom() * innerWidth < minWindow[0] || zoom() * innerHeight < minWindow[1];

/** @template {keyof WindowEventMap} K @param {K} type @returns {Promise<WindowEventMap[K]>} */
const next = (type) => new Promise((resolve) => addEventListener(type, resolve, { once: true }));

/** Waits for a window that is large enough, on a device that has a mouse or proves that it has keys.
 * Only until then is the way out offered. @param {import("./exits.js").Exits} exits */
export async function requireDevice(exits) {
  const { setup } = exits;
  exits.offer(setup.exits.unsuitable);
  const unfit = touchOnly() && !setup.touchscreens;
  while (tooSmall(setup)) {
    tell(setup.text.too_small + (unfit ? `\n\n${setup.text.no_keyboard}` : ""));
    await next("resize");
  }
  if (unfit) tell(setup.text.no_keyboard);
  while (unfit && !namesOf(await next("keydown")).includes(setup.next));
  exits.hide();
  if (touchOnly() && setup.touchscreens && setup.text.touch) {
    tell(setup.text.touch);
    await Promise.race([next("pointerup"), next("keydown")]);
  }
  tell(null);
}
