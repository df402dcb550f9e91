// The pages of a study one after another, for `check --preview`. Nothing is recorded.

import { Canvas } from "./canvas.js";
import { Page } from "./pages.js";
import { Presenter } from "./presenter.js";
import { BACK } from "./session.js";

/** @param {{study: Study, pages: Notice[], images: Record<string, string>}} given */
export async function preview({ study, pages, images }) {
  const loaded = new Map();
  for (const [address, src] of Object.entries(images)) {
    const image = Object.assign(new Image(), { src, alt: "" });
    await image.decode();
    loaded.set(address, [image]);
  }
  await document.fonts.load("1em Study");
  const canvas = new Canvas(study, loaded);
  const root = /** @type {HTMLElement} */ (document.getElementById("stage"));
  const presenter = new Presenter(root, 1 / 60, study.keys.quit);
  presenter.expect({ timed: false, quits: false });
  for (let number = 0; ; number %= pages.length) {
    document.title = `Page ${number + 1} of ${pages.length}`;
    const page = new Page(canvas, { ...pages[number], seconds: null });
    number += (await page.present(presenter)) === BACK ? -1 : 1;
  }
}
