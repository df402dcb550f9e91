// A session on `metrochoice serve`.

import { Outbox, persistently, sendLeftovers } from "./outbox.js";
import { Stopped } from "./session.js";
import { deviceSecret, keepOnceBegun } from "./storage.js";
import { blame } from "./waiting.js";

const PATIENCE = 30_000;
const KNOCK_EVERY = 1000;

/** A refusal throws `Stopped`. Any other failure, such as a proxy's error page, is worth another try.
 * @param {string} address @param {object} content */
async function post(address, content, keepalive = false) {
  const late = new AbortController(); // Safari has no AbortSignal.timeout before version 16
  const timer = setTimeout(() => late.abort(), PATIENCE);
  let reply, response;
  try {
    response = await fetch(address, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(content),
      signal: late.signal,
      keepalive,
    });
    reply = await response.json();
  } finally {
    clearTimeout(timer);
    blame(reply?.cause ?? null);
  }
  if (reply.refused && reply.refused !== "busy") throw new Stopped(reply.refused);
  if (!response.ok) throw new Error(`status ${response.status}`);
  return reply;
}

/** Returns what the page's address says. */
export async function address() {
  return { given: Object.fromEntries(new URLSearchParams(location.search)), otherwise: "" };
}

/** Asks for a session until no other browser is using it. @param {object} who @param {() => void} waiting */
async function begin(who, waiting) {
  for (;;) {
    try {
      return await persistently(() => post("api/begin", who));
    } catch (error) {
      if (!(error instanceof Stopped && error.message === "in_use")) throw error;
    }
    waiting();
    await new Promise((resolve) => setTimeout(resolve, KNOCK_EVERY));
  }
}

/** @param {Visitor} visitor @param {Rig} rig @param {() => void} waiting @returns {Promise<Opening>} */
export async function open({ participant, address, preview }, rig, waiting) {
  const name = `metrochoice ${JSON.stringify([location.pathname, participant])} `;
  const [{ device, key }, from] = [deviceSecret(), { participant, preview }];
  /** @type {import("./outbox.js").Send} */
  const send = async (token, first, records, leaving) => {
    const { stored } = await post("api/records", { ...from, token, first, records }, leaving);
    if (!(stored >= first + records.length)) throw new Error("not acknowledged");
  };
  await sendLeftovers(name, send);
  const who = { ...from, address, device, rig };
  const { study, closing, token, next, plan, progress } = await begin(who, waiting);
  if (closing) return { study, closing };
  const outbox = new Outbox(name, token, next, send);
  if (!preview) {
    keepOnceBegun(progress, key);
    outbox.onKept = () => keepOnceBegun(progress, key, outbox.key);
  }
  const report = async () => {
    const first = await outbox.drain();
    return persistently(() =>
      post("api/records", { ...from, token, first, records: [], report: true }),
    );
  };
  return {
    ...{ study, plan, progress, outbox },
    passed: async (block, attempt) => (await report()).quizzes[block][attempt] ?? true,
    withdraw: () => outbox.drain(),
    async close() {
      const { closing: ending } = await report();
      if (!ending) throw new Stopped("unverified");
      return ending;
    },
  };
}
