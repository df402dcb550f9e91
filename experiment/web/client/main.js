// The page: check the device, open the session, run it, and leave only once all is stored.

import { insist, meanwhile, requireDevice, tell, tooSmall } from "./gate.js";
import { fetchJson, loadCanvas, measureRig } from "./loading.js";
import * as onJatos from "./on-jatos.js";
import * as onServer from "./on-server.js";
import { Page } from "./pages.js";
import { Presenter } from "./presenter.js";
import { BACK, Session, Stopped } from "./session.js";
import { BrowserStage } from "./stage.js";

/** @typedef {import("./canvas.js").Canvas} Canvas */

const RECRUITMENT = ["PROLIFIC_PID", "STUDY_ID", "SESSION_ID"];
const VALID_ID = /^\P{C}{1,200}$/u;
const UNFILLED = /%[A-Z_]+%|\{participant\}/;
const USUAL_RATE = 60;
const root = /** @type {HTMLElement} */ (document.getElementById("stage"));

/** @param {Setup} setup @param {Hosted} hosted @param {Canvas} canvas @param {Presenter} presenter */
async function sit({ text }, hosted, canvas, presenter) {
  const { outbox, progress } = hosted;
  const leave = () => {
    progress.started ||= outbox.held;
    outbox.close(...(outbox.held ? [{ type: "pause", reason: "left" }] : []), { type: "leave" });
  };
  outbox.onRefusal = (refusal) => presenter.interrupt(refusal);
  if (outbox.refusal) throw outbox.refusal;
  addEventListener("pagehide", leave);
  const stage = new BrowserStage(canvas, presenter, outbox);
  /** @type {TrialContext["passed"]} */
  const passed = (block, attempt) => meanwhile(text.saving, hosted.passed(block, attempt));
  const status = await new Session({ ...hosted, stage, passed }).run().catch(async (error) => {
    leave();
    await meanwhile(text.saving, outbox.drain());
    throw error;
  });
  removeEventListener("pagehide", leave);
  outbox.add({ type: "end", status });
  const warn = (/** @type {Event} */ event) => event.preventDefault();
  addEventListener("beforeunload", warn);
  return meanwhile(text.saving, hosted.close(status)).finally(() =>
    removeEventListener("beforeunload", warn),
  );
}

/** Shows the last pages. With nowhere to go, the very last one stays.
 * @param {Setup} setup @param {Closing} closing @param {Canvas} canvas @param {Presenter} presenter */
async function finish({ text }, { pages, address, status }, canvas, presenter) {
  root.className = "";
  root.dataset.screen = status;
  presenter.expect({ timed: false, quits: false });
  for (let k = 0; k < pages.length; ) {
    const last = k === pages.length - 1;
    const notice = last && address ? { ...pages[k], prompt: text.leave } : pages[k];
    const reply = await new Page(canvas, notice, last && !address).present(presenter);
    k += reply === BACK ? -1 : 1;
  }
  if (!address) return;
  tell("", address);
  location.assign(address);
}

/** @param {Setup} setup */
async function main(setup) {
  document.documentElement.lang = setup.language;
  const host = setup.host === "jatos" ? onJatos : onServer;
  const { given, otherwise } = await host.address();
  const ids = setup.idNames.map((name) => String(given[name] ?? "").trim());
  const participant = ids.find(Boolean)?.normalize() ?? otherwise;
  if (!VALID_ID.test(participant) || UNFILLED.test(participant)) throw new Stopped("no_id");
  const address = Object.fromEntries(
    RECRUITMENT.filter((name) => given[name]).map((name) => [
      name,
      String(given[name]).slice(0, 200),
    ]),
  );
  await requireDevice(setup);
  tell(setup.text.loading);
  const rig = await measureRig();
  const opened = await host.open(participant, address, rig, () => tell(setup.text.in_use));
  const canvas = await loadCanvas(opened.study, (share) =>
    tell(`${setup.text.loading} ${Math.floor(100 * share)}%`),
  );
  const presenter = new Presenter(
    root,
    1 / (rig.refresh_rate || USUAL_RATE),
    opened.study.keys.quit,
  );
  const watchSize = () => {
    if (presenter.covered === tooSmall(setup)) return;
    presenter.covered = !presenter.covered;
    insist(presenter.covered ? setup.text.too_small : null);
    presenter.pause("small");
  };
  tell(null);
  watchSize();
  addEventListener("resize", watchSize);
  const ending =
    "closing" in opened ? Promise.resolve(opened.closing) : sit(setup, opened, canvas, presenter);
  const closing = await ending.finally(() => removeEventListener("resize", watchSize));
  presenter.covered = false;
  insist(null);
  await finish(setup, closing, canvas, presenter);
}

addEventListener("pageshow", (event) => event.persisted && location.reload());
fetchJson("setup.json").then((/** @type {Setup} */ setup) =>
  main(setup).catch((error) => {
    root.replaceChildren();
    tell((error instanceof Stopped && setup.text[error.message]) || setup.text.unavailable);
    if (!(error instanceof Stopped)) throw error;
  }),
);
