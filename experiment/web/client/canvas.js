// Text, cards and blocks of colour, laid out as in the lab's window. Lengths are fractions of the
// height of the largest 4:3 area that the window holds, from its centre and with y upward.

import { paragraphs } from "./direction.js";

/** @typedef {[x: number, y: number, width: number, height: number]} Box */
/** @typedef {{text: string, box: Box, ink: string, ruled: boolean}} Piece */

/** @type {[number, number]} */
export const CARD = [0.52, 0.46];
const SMALLEST = 0.014;

export const unit = () => Math.min(innerHeight, (innerWidth * 3) / 4);

/** Returns a point of the page as the log has it: from the area's top left, with y downward.
 * @param {number} x @param {number} y */
export const asLogged = (x, y) =>
  [(x - innerWidth / 2) / unit() + 2 / 3, (y - innerHeight / 2) / unit() + 0.5].map(
    (length) => Math.round(length * 1e4) / 1e4,
  );

/** @param {number} share */
export const length = (share) => `calc(${share.toFixed(6)} * var(--unit))`;

/** Moves an element to a box within its parent. @param {HTMLElement} element @param {Box} box */
export function put(element, [x, y, width, height]) {
  element.classList.add("box");
  Object.assign(element.style, {
    left: `calc(50% + ${length(x - width / 2)})`,
    top: `calc(50% - ${length(y + height / 2)})`,
    width: length(width),
    height: length(height),
  });
  return element;
}

/** @param {string | null} colour @param {Box} box @param {number} [place] what a click on it means */
export function solid(colour, box, place) {
  const element = put(document.createElement("div"), box);
  if (colour) element.style.background = `var(--${colour})`;
  if (place !== undefined) element.dataset.place = String(place);
  return element;
}

/** Tells a screen reader what an element is. @param {HTMLElement} element @param {string} role
 * @param {Record<string, string>} [states] its aria- attributes */
export function withRole(element, role, states = {}) {
  element.setAttribute("role", role);
  for (const [name, value] of Object.entries(states)) element.setAttribute(`aria-${name}`, value);
  return element;
}

const probe = document.createElement("div");
document.body
  .appendChild(document.createElement("div"))
  .attachShadow({ mode: "closed" })
  .append(probe);
Object.assign(probe.style, { position: "fixed", visibility: "hidden" });

/** Returns the largest size of type at which every text fits its box, sparing words if it can.
 * @param {{text: string, box: Box}[]} pieces @param {number} most */
function largestSize(pieces, most) {
  const pixels = unit();
  for (const overflowWrap of ["normal", "anywhere"]) {
    for (let size = most; size >= SMALLEST; size *= 0.94) {
      const fits = pieces.every(({ text, box }) => {
        Object.assign(probe.style, {
          overflowWrap,
          width: `${box[2] * pixels}px`,
          fontSize: `${size * pixels}px`,
        });
        probe.textContent = text;
        return probe.scrollWidth <= probe.clientWidth && probe.offsetHeight <= box[3] * pixels + 1;
      });
      if (fits) return size;
    }
  }
  return SMALLEST;
}

/** @param {string} words @param {Box} box @param {number} size @param {string} ink @param {string | null} paper @param {number} [place] */
export function set(words, box, size, ink, paper, place) {
  const element = solid(paper, box, place);
  element.classList.add("text");
  element.textContent = words;
  Object.assign(element.style, { color: `var(--${ink})`, fontSize: length(size) });
  return element;
}

/** Returns the box of a card's picture, and its pieces of text. @param {Card} card @param {number[]} shape */
function layout({ label, table, image }, [across, down]) {
  const margin = 0.05 * Math.min(across, down);
  const [width, height] = [across - 2 * margin, down - 2 * margin];
  const above = image ? Math.max(5, table.length + 1) : 0;
  const line = height / (above + Number(Boolean(label)) + table.length);
  /** @type {(row: number, x: number, share: number, rows?: number) => Box} */
  const box = (row, x, share, rows = 1) => [
    x * width,
    height / 2 - (row + rows / 2) * line,
    share * width,
    rows * line,
  ];
  /** @type {Piece[]} */
  const pieces = label ? [{ text: label, box: box(above, 0, 1), ink: "ink", ruled: false }] : [];
  for (const [k, [heading, value]] of table.entries()) {
    const row = above + Number(Boolean(label)) + k;
    pieces.push({ text: heading, box: box(row, -0.26, 0.48), ink: "faint", ruled: row > 0 });
    pieces.push({ text: value, box: box(row, 0.26, 0.48), ink: "ink", ruled: false });
  }
  return { picture: box(0, 0, 1, above), pieces, width };
}

export class Canvas {
  /** @type {Map<string, number>} */
  #sizes = new Map();

  /** @param {Study} study @param {Map<string, HTMLImageElement[]>} images loaded, by address */
  constructor(study, images) {
    this.study = study;
    this.images = images;
  }

  /** @param {string} key @param {() => {text: string, box: Box}[]} pieces @param {number} most */
  #size(key, pieces, most) {
    const size = this.#sizes.get(key) ?? largestSize(pieces(), most);
    this.#sizes.set(key, size);
    return size;
  }

  /** Returns text, at `size` or as much smaller as it must be.
   * @param {string} words @param {Box} box @param {number} size @param {string | null} [paper] @param {number} [place] */
  text(words, box, size, ink = "text", paper = null, place = undefined) {
    const fitted = this.#size(
      `${box.slice(2)} ${size} ${words}`,
      () => [{ text: words, box }],
      size,
    );
    return this.#directed(set(words, box, fitted, ink, paper, place));
  }

  /** @param {HTMLElement} element */
  #directed(element) {
    element.replaceChildren(...paragraphs(this.study, element.textContent ?? ""));
    return element;
  }

  /** Returns the box of a card's image. Images with a size share the largest scale that fits all.
   * @param {Card} card @param {number[]} shape @returns {Box} */
  #imageBox(card, shape) {
    const [x, y, ...room] = layout(card, shape).picture;
    if (!card.size) return [x, y, room[0], room[1]];
    const most = (/** @type {Card} */ one) => {
      const [, , width, height] = layout(one, shape).picture;
      return one.size ? Math.min(width / one.size[0], height / one.size[1]) : Infinity;
    };
    const scale = this.#sizes.get(`scale ${shape}`) ?? Math.min(...this.study.cards.map(most));
    this.#sizes.set(`scale ${shape}`, scale);
    return [x, y, scale * card.size[0], scale * card.size[1]];
  }

  /** Returns one size of type for all the cards, so that none stands out. @param {Card[]} cards @param {number[]} shape */
  cardType(cards, shape) {
    const pieces = () =>
      cards
        .flatMap((card) => layout(card, shape).pieces)
        .sort((a, b) => b.text.length - a.text.length);
    return this.#size(
      `${cards === this.study.cards} ${shape}`,
      pieces,
      Math.max(SMALLEST, shape[1] / 7),
    );
  }

  /** Returns an alternative, or another of some `cards`. @param {number} item @param {Box} box */
  card(item, box, cards = this.study.cards) {
    const element = solid("paper", box);
    const { pieces, width } = layout(cards[item], box.slice(2));
    const { image, label, alt = label ? "" : this.study.words.picture_name } = cards[item];
    if (image) element.append(this.picture(image, this.#imageBox(cards[item], box.slice(2)), alt));
    for (const piece of pieces) {
      if (piece.ruled)
        element.append(solid("rule", [0, piece.box[1] + piece.box[3] / 2, width, box[3] / 200]));
      element.append(
        this.#directed(
          set(piece.text, piece.box, this.cardType(cards, box.slice(2)), piece.ink, null),
        ),
      );
    }
    element.dataset.card = "";
    return element;
  }

  /** Returns a picture, as large as fits. Its copies take turns, so none is fetched now.
   * @param {string} address @param {Box} box */
  picture(address, box, alt = "") {
    const [element, copies] = [solid(null, box), this.images.get(address) ?? []];
    copies.push(...copies.splice(0, 1));
    element.append(...copies.slice(0, 1).map((image) => Object.assign(image, { alt })));
    return element;
  }
}
