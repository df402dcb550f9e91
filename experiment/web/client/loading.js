// All that is fetched or measured before the first screen.

import { CARD, Canvas } from "./canvas.js";
import { persistently } from "./outbox.js";
import { touchOnly } from "./touch.js";

const FRAMES = 15;
const AT_ONCE = 6;

/** @param {string} address */
export function fetchJson(address) {
  return persistently(async () => {
    const response = await fetch(address);
    if (!response.ok) throw new Error(`status ${response.status}`);
    return response.json();
  });
}

/** @param {number[]} numbers */
const median = (numbers) => numbers.sort((one, other) => one - other)[numbers.length >> 1];

/** Returns the usual step of the browser's clock, in seconds. Browsers coarsen it on purpose. */
function clockResolution() {
  const steps = [];
  for (let last = performance.now(), tries = 0; steps.length < 9 && tries < 2e6; tries++) {
    const now = performance.now();
    if (now > last) steps.push(now - last);
    last = now;
  }
  return Number(((median(steps) ?? 0) / 1000).toPrecision(2));
}

/** @returns {Promise<Rig>} */
export async function measureRig() {
  /** @type {number[]} */
  const stamps = [];
  while (stamps.length <= FRAMES) stamps.push(await new Promise(requestAnimationFrame));
  const periods = stamps.slice(1).map((stamp, k) => stamp - stamps[k]);
  const usual = periods.filter((period) => Math.abs(period / median(periods) - 1) < 0.3);
  const rate = (1000 * usual.length) / usual.reduce((sum, period) => sum + period, 0);
  return {
    browser: navigator.userAgent.slice(0, 300),
    window: [innerWidth, innerHeight],
    pixel_ratio: devicePixelRatio,
    refresh_rate: Number.isFinite(rate) ? Number(rate.toFixed(1)) : 0,
    clock_resolution: clockResolution(),
    pointer: touchOnly() ? "touch" : "mouse",
  };
}

/** @param {string} address @returns {Promise<HTMLImageElement>} */
function loadImage(address) {
  return new Promise((resolve, reject) => {
    const image = Object.assign(new Image(), { alt: "", decoding: "sync", onerror: reject });
    image.onload = () => resolve(image);
    image.src = address;
  });
}

/** Loads the font and every picture, and fits the cards' type. @param {Study} study @param {(share: number) => void} tell */
export async function loadCanvas(study, tell) {
  const blocks = study.blocks.filter(Boolean);
  const used = new Set(blocks.flatMap((block) => block.members));
  const ofPages = Object.values(study.pictures).flatMap((address) => [address, address]);
  const waiting = [
    ...study.cards.flatMap(({ image }, item) => (image && used.has(item) ? [image] : [])),
    ...ofPages,
  ];
  const [total, images] = [waiting.length, new Map()];
  const work = async () => {
    for (let address; (address = waiting.pop()); tell(1 - waiting.length / total)) {
      const image = await persistently(loadImage.bind(null, address));
      images.set(address, [...(images.get(address) ?? []), image]);
    }
  };
  await Promise.all([
    document.fonts.load("1em Study").catch(() => {}),
    ...Array.from({ length: AT_ONCE }, work),
  ]);
  const canvas = new Canvas(study, images);
  const shapes = blocks.flatMap((block) =>
    Object.values(block.menu?.places ?? {}).map(({ card }) => card),
  );
  for (const shape of [CARD, ...shapes]) canvas.cardType(study.cards, shape);
  return canvas;
}
