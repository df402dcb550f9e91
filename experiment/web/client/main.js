// The page: check the device, open the session, run it, and leave only once all is stored.

import { Exits } from "./exits.js";
import { insist, requireDevice, tell, tooSmall } from "./gate.js";
import { filled, visitorOf } from "./link.js";
import { fetchJson, loadCanvas, measureRig } from "./loading.js";
import * as onJatos from "./on-jatos.js";
import * as onServer from "./on-server.js";
import { Page, isPage } from "./pages.js";
import { Presenter } from "./presenter.js";
import { BACK, Session, Stopped } from "./session.js";
import { BrowserStage } from "./stage.js";
import { waitFor } from "./waiting.js";

/** @typedef {import("./canvas.js").Canvas} Canvas */

/** The ending, if any, whose address goes with each reason to stop. @type {Record<string, string>} */
const ENDINGS = {
  withdrawn: "withdrawn",
  full: "full",
  no_id: "error",
  unavailable: "error",
  unverified: "error",
};
const USUAL_RATE = 60;
const root = /** @type {HTMLElement} */ (document.getElementById("stage"));

/** A stage on whose pages a person who is taking part can withdraw.
 * @param {Exits} exits @param {Hosted} hosted @param {Canvas} canvas @param {Presenter} presenter */
function stageFor(exits, { outbox, progress, study }, canvas, presenter) {
  const withdraw = () => presenter.interrupt(new Stopped("withdrawn"));
  return new (class extends BrowserStage {
    /** @param {Notice} notice */
    notice(notice) {
      if (!isPage(notice)) return super.notice(notice);
      if (progress.consent || !study.pages.consent.length) exits.offerWithdrawal(withdraw);
      else exits.offer();
      return super.notice(notice).finally(() => exits.hide());
    }
  })(canvas, presenter, outbox);
}

/** @param {Exits} exits @param {Hosted} hosted @param {Canvas} canvas @param {Presenter} presenter */
async function sit(exits, hosted, canvas, presenter) {
  const { outbox, progress } = hosted;
  const leave = () => {
    progress.started ||= outbox.held;
    outbox.close(...(outbox.held ? [{ type: "pause", reason: "left" }] : []), { type: "leave" });
  };
  outbox.onRefusal = (refusal) => presenter.interrupt(refusal);
  if (outbox.refusal) throw outbox.refusal;
  addEventListener("pagehide", leave);
  const stage = stageFor(exits, hosted, canvas, presenter);
  /** @type {TrialContext["passed"]} */
  const passed = (block, attempt) => waitFor(exits, "saving", () => hosted.passed(block, attempt));
  /** @template T @param {Entry} last @param {() => Promise<T>} store */
  const endWith = (last, store) => {
    removeEventListener("pagehide", leave);
    outbox.add(last);
    const warn = (/** @type {Event} */ event) => event.preventDefault();
    addEventListener("beforeunload", warn);
    return waitFor(exits, "saving", store).finally(() => removeEventListener("beforeunload", warn));
  };
  const status = await new Session({ ...hosted, stage, passed }).run().catch(async (error) => {
    if (error instanceof Stopped && error.message === "withdrawn") {
      await endWith({ type: "withdraw" }, hosted.withdraw);
    } else {
      leave();
      await waitFor(exits, "saving", () => outbox.drain());
    }
    throw error;
  });
  return endWith({ type: "end", status }, () => hosted.close(status));
}

/** Shows the last pages. With nowhere to go, the very last one stays.
 * @param {Exits} exits @param {Closing} closing @param {Canvas} canvas @param {Presenter} presenter */
async function finish(exits, { pages, address: given, code, status }, canvas, presenter) {
  const {
    setup: { text },
    visitor,
  } = exits;
  const address = visitor.preview ? null : filled(given, visitor.participant);
  exits.offer({ code, address: visitor.preview ? given : null });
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
  tell("");
  exits.offer({ code, address })?.focus();
  location.assign(address);
}

/** @param {Setup} setup @param {Exits} exits */
async function main(setup, exits) {
  document.documentElement.lang = setup.language;
  const host = setup.host === "jatos" ? onJatos : onServer;
  const { given, otherwise } = await waitFor(exits, "loading", host.address);
  exits.visitor = visitorOf(setup, given, otherwise);
  await requireDevice(exits);
  const { rig, opened, canvas } = await waitFor(exits, "loading", async (report) => {
    const rig = await measureRig();
    const opened = await host.open(exits.visitor, rig, () => report(setup.text.in_use));
    const canvas = await loadCanvas(opened.study, (share) =>
      report(`${setup.text.loading} ${Math.floor(100 * share)}%`),
    );
    if ("closing" in opened) await opened.closing.loaded?.();
    return { rig, opened, canvas };
  });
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
  watchSize();
  addEventListener("resize", watchSize);
  const ending =
    "closing" in opened ? Promise.resolve(opened.closing) : sit(exits, opened, canvas, presenter);
  const closing = await ending.finally(() => removeEventListener("resize", watchSize));
  presenter.covered = false;
  insist(null);
  await finish(exits, closing, canvas, presenter);
}

addEventListener("pageshow", (event) => event.persisted && location.reload());
fetchJson("setup.json").then((/** @type {Setup} */ setup) => {
  document.getElementById("unloaded")?.remove();
  const exits = new Exits(setup);
  return main(setup, exits).catch((error) => {
    const known = error instanceof Stopped && error.message in setup.text;
    const reason = known ? error.message : "unavailable";
    root.replaceChildren();
    tell(setup.text[reason]);
    exits.offer(setup.exits[ENDINGS[reason]])?.focus();
    if (!(error instanceof Stopped)) throw error;
  });
});
