// The pointer's path in a menu. The twin of experiment/pointer.py.

const STEP = 0.01;
const PATH_POINTS = 6000;

/** Keeps the start, and the last position in each hundredth of a second in which it moved.
 * Once it is full, only its last point changes, so that it still ends where the pointer did. */
export class PointerPath {
  /** @type {number[][]} */
  points = [];

  /** @param {number} time @param {number} x @param {number} y */
  add(time, x, y) {
    const { points } = this;
    const sameStep =
      points.length > 1 &&
      Math.floor(points[points.length - 1][0] / STEP) === Math.floor(time / STEP);
    if (sameStep || points.length === PATH_POINTS) points.pop();
    points.push([time, x, y]);
  }
}
