// Sits sessions through the browser's own timeline, with no browser: random answers, pauses and
// reloads. It reads jobs as JSON, and writes each sitting's records and the progress after it.

import { readFileSync } from "node:fs";

import { limitOf } from "../../../experiment/web/client/algorithm.js";
import { Generator } from "../../../experiment/web/client/random.js";
import { Paused, Session, Stopped } from "../../../experiment/web/client/session.js";

const RIG = { browser: "node", window: [800, 600], pixel_ratio: 1, refresh_rate: 60 };

function randomStage(study, rng, faults, records) {
  const { keys, timing } = study;
  const any = (items) => items[rng.integer(items.length)];
  const trouble = () => {
    const drawn = rng.random();
    if (drawn < faults) throw new Stopped();
    if (drawn > 1 - faults) throw (records.push({ type: "pause", reason: "focus" }), new Paused());
  };
  const answer = (type, shown, place, rt, key, text = "", onScreen = rt) => {
    const times = { rt, onset: 1, on_screen: onScreen, gap: 0.3, late_frames: 0 };
    records.push({ type, shown, place, key, answer: text, ...times });
    return { place, rt, answer: text };
  };
  const time = () => Math.round(1e5 + rng.random() * 1.2e6) / 1e6;
  return {
    begin() {},
    end() {},
    async notice(notice) {
      if (notice.seconds === 0) return null;
      if (notice !== study.paused) trouble();
      const key = notice === study.paused ? keys.next : (notice.keys[0] ?? null);
      records.push({ type: "notice", shown: notice, key });
      return key;
    },
    async compare(view) {
      trouble();
      const [rt, place, limit] = [time(), any([0, 1]), limitOf(view.timeLeft, timing.response_window)];
      if (rt > limit) return answer("pair", view, null, limit + 0.004, "");
      return answer("pair", view, place, rt, place ? keys.right : keys.left);
    },
    async choose(view, { menu }, moved) {
      let [rt, place] = [time(), rng.integer(view.items.length)];
      if (menu.revise || menu.reveal) {
        trouble();
        const seconds = menu.revise ? null : 0.2;
        records.push({ type: seconds ? "reveal" : "change", place, time: 0, seconds, key: "mouse" });
        moved();
      }
      trouble();
      if (menu.revise) return answer("menu", view, place, view.deadline, "");
      if (rt > limitOf(view.respondBy, menu.answerWithin)) place = null;
      const key = place === null ? "" : "mouse";
      return answer("menu", view, place, rt + (view.deadline ?? 0), key, "", view.deadline ?? rt);
    },
    async ask({ text, item, options, scale, bounds }) {
      trouble();
      const point = scale && (scale.low + scale.step * rng.integer(scale.last + 1)).toFixed(scale.decimals);
      const given = point ?? (options.length ? any(options) : String(bounds?.[0] ?? 1));
      return answer("question", { text, item, options }, null, time(), "mouse", given);
    },
  };
}

async function sit({ study, plan, progress, faults }) {
  const [rng, sittings] = [new Generator(plan.seed, 99), []];
  const passed = async (number, attempt) => {
    const { answers, mark } = study.blocks[number];
    const given = progress.answers[number].slice(attempt * answers.length);
    return answers.filter((one, k) => one === given[k]).length >= mark;
  };
  for (let status; !status; ) {
    const records = [{ type: "start", started: "", rig: { ...RIG, clock_resolution: 0.001 } }];
    const stage = randomStage(study, rng, faults, records);
    try {
      status = await new Session({ study, plan, progress, stage, passed }).run();
      records.push({ type: "end", status });
    } catch (error) {
      if (!(error instanceof Stopped)) throw error;
    }
    sittings.push({ records, progress: structuredClone(progress) });
  }
  return sittings;
}

process.stdout.write(JSON.stringify(await Promise.all(JSON.parse(readFileSync(0, "utf8")).map(sit))));
