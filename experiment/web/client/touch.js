// Touch screens: telling a finger from a mouse, and keeping a tap on an option from doing more.

/** Whether the device has a touch screen, and no mouse or trackpad. */
export const touchOnly = () =>
  matchMedia("(pointer: coarse)").matches && !matchMedia("(any-pointer: fine)").matches;

/** Returns the names of a press, best first, or none if it is no answer: a right-click, say.
 * A finger or a pen also does all that a mouse does. @param {PointerEvent} event */
export function pointerNames({ button, ctrlKey, isPrimary, pointerType }) {
  if (button !== 0 || ctrlKey || !isPrimary) return [];
  return ["touch", "pen"].includes(pointerType) ? ["touch", "mouse"] : ["mouse"];
}

/** An answer counts as the finger lands. It must not then scroll, zoom, or click the next page.
 * @param {HTMLElement} root */
export function guardTaps(root) {
  const onPlace = (/** @type {Event} */ { target }) =>
    target instanceof Element && target.closest("[data-place]") ? target : null;
  root.addEventListener("touchstart", (event) => onPlace(event) && event.preventDefault(), {
    passive: false,
  });
  // A finger that slides is then over each card in turn, as a mouse is.
  root.addEventListener("pointerdown", (event) => {
    const target = onPlace(event);
    if (target?.hasPointerCapture(event.pointerId)) target.releasePointerCapture(event.pointerId);
  });
}
