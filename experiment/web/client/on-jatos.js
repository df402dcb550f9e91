// A session on JATOS, which stores results but runs none of our code. The page keeps its own
// progress, marks its own quizzes, and takes its place from the batch session.

import { fetchJson } from "./loading.js";
import { Outbox, persistently, sendLeftovers } from "./outbox.js";
import { Stopped } from "./session.js";
import { keep, keepOnceBegun, recall, secret } from "./storage.js";

/** `cells` holds each place's group and order.
 * @typedef {{study: Study, bundle: string, cells: [number, number][], cap: number | null,
 *   idleSeconds: number, closings: Record<Status, Closing>}} Bundle */
/** @typedef {{session: string, place: number, next: number, progress: Progress, status?: Status | "withdrawn"}} State */

const TRIES = 5;
const COURTESY = 10_000;

/** Waits for work that may never end, and that no ending should be kept waiting for.
 * @param {Promise<void>} work @returns {Promise<void>} */
const briefly = (work) => Promise.race([work, new Promise((go) => setTimeout(go, COURTESY))]);

/** Returns what the study link said, and the ID for a link that has none. */
export async function address() {
  await new Promise((resolve) => jatos.onLoad(() => resolve(null)));
  if (!jatos.workerId) throw new Stopped("unavailable"); // it calls back even if it failed
  return { given: jatos.urlQueryParameters ?? {}, otherwise: `jatos-${jatos.workerId}` };
}

/** Returns the first free place in the smallest group, in its least used order, as enrolment.py does.
 * @param {Bundle} bundle @param {ReturnType<typeof jatos.batchSession.getAll>} taken @param {number} now */
export function freePlace({ cells, cap, idleSeconds }, taken, now) {
  const places = cells.map((cell, k) => ({ cell, place: k + 1, holder: taken[`p${k + 1}`] }));
  const held = places.filter(({ holder }) => {
    return (
      holder?.state === "complete" ||
      (holder?.state === "running" && now - holder.at < 1000 * idleSeconds)
    );
  });
  const [groups, orders] = [0, 1].map((part) => {
    /** @type {number[]} */
    const counts = [];
    for (const { cell } of held) counts[cell[part]] = (counts[cell[part]] ?? 0) + 1;
    return (/** @type {{cell: number[]}} */ { cell }) => counts[cell[part]] ?? 0;
  });
  const free = places
    .filter(({ holder }) => !holder)
    .sort((a, b) => groups(a) - groups(b) || orders(a) - orders(b));
  if (!free.length || (cap && held.length >= cap)) throw new Stopped("full");
  return free[0].place;
}

/** The batch session is open to every participant, so it holds no ID. @param {number} place @param {string} state */
const mark = (place, state) => jatos.batchSession.set(`p${place}`, { at: Date.now(), state });

/** JATOS refuses a change to a batch session that has changed meanwhile, so no place is taken twice.
 * @param {Bundle} bundle @returns {Promise<State>} */
async function admit(bundle) {
  const place = await persistently(async () => {
    const free = freePlace(bundle, jatos.batchSession.getAll(), Date.now());
    await mark(free, "running");
    return free;
  });
  const [done, shown] = [0, 0].map((zero) => bundle.study.blocks.map(() => zero));
  const progress = { started: false, consent: false, done, shown, ratings: {}, answers: {} };
  return { session: secret(), place, next: 0, progress };
}

/** @param {Visitor} visitor @param {Rig} rig @returns {Promise<Opening>} */
export async function open({ participant, address }, rig) {
  /** @type {Bundle} */
  const bundle = await fetchJson("study.json");
  const [{ study }, name, tab] = [
    bundle,
    `metrochoice ${JSON.stringify([bundle.bundle, participant])}`,
    secret(),
  ];
  const ours = () => (recall(`tab ${name}`) ?? tab) === tab;
  keep(`tab ${name}`, tab);
  /** @type {State | null} */
  const earlier = recall(`state ${name}`);
  const state = earlier ?? (await admit(bundle));
  const { session, place, progress } = state;
  let marked = earlier ? 0 : Date.now();
  /** @type {import("./outbox.js").Send} */
  const send = async (sitting, first, records) => {
    const parcel = {
      metrochoice: bundle.bundle,
      session,
      participant,
      address,
      place,
      sitting,
      first,
      records,
    };
    if (
      !state.status &&
      !records.some(({ type }) => type === "leave") &&
      Date.now() - marked > 250 * bundle.idleSeconds
    ) {
      marked = Date.now();
      mark(place, "running").then(null, () => (marked = 0));
    }
    await jatos.appendResultData(`${JSON.stringify(parcel)}\n`);
  };
  /** JATOS gives no file to a run that has ended. @param {string} status */
  const endRun = async (status) => {
    await persistently(() => mark(place, status), TRIES).catch(() => {});
    const end = jatos.endStudyWithoutRedirect ?? jatos.endStudyAjax;
    await end(true, status).then(null, () => {}); // the results are stored, whatever becomes of this
  };
  keep(`state ${name}`, state);
  await sendLeftovers(`${name} `, send);
  const { status: ended } = state;
  if (ended === "withdrawn") {
    await briefly(endRun(ended));
    throw new Stopped(ended);
  }
  if (ended)
    return { study, closing: { ...bundle.closings[ended], loaded: () => briefly(endRun(ended)) } };

  const plan = await fetchJson(`plans/${place}.json`);
  const outbox = new Outbox(`${name} `, state.next, state.next, send);
  const yieldToAnotherTab = () => ours() || outbox.refuse(new Stopped("elsewhere"));
  addEventListener("storage", yieldToAnotherTab);
  keepOnceBegun(progress);
  outbox.onKept = (next) => {
    if (!yieldToAnotherTab()) return;
    keepOnceBegun(progress, `tab ${name}`, outbox.key);
    keep(`state ${name}`, Object.assign(state, { next }));
  };
  addEventListener("pagehide", () => {
    if (!(progress.started || outbox.held || state.status))
      mark(place, "left").then(null, () => {});
  });
  /** @param {Status | "withdrawn"} status */
  const end = async (status) => {
    state.status = status;
    await outbox.drain();
    await briefly(endRun(status));
  };
  outbox.add({ type: "start", started: new Date().toISOString().replace(/\.\d+Z/, "+00:00"), rig });
  return {
    ...{ study, plan, progress, outbox },
    async passed(number, attempt) {
      const { answers, mark: needed } = study.blocks[number];
      const given = progress.answers[number].slice(attempt * answers.length);
      return answers.filter((answer, k) => answer === given[k]).length >= needed;
    },
    withdraw: () => end("withdrawn"),
    close: (status) => end(status).then(() => bundle.closings[status]),
  };
}
