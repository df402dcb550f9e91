// Who has come, by what their link says.

import { Stopped } from "./session.js";
import { secret } from "./storage.js";

const RECRUITMENT = ["PROLIFIC_PID", "STUDY_ID", "SESSION_ID"];
const VALID_ID = /^\P{C}{1,200}$/u;
/** A blank that no service filled in. request_limits.py has the same. */
const UNFILLED = /%[A-Z_]+%|\{[%\s]*[A-Za-z_][^{}]*\}|\[%?[A-Z_]+%?\]|^(XXXX+|PROLIFIC_PID)$/;

/** Any ID outranks a preview, so that no recruit's answers are thrown away.
 * @param {Setup} setup @param {Record<string, string>} given @param {string} otherwise @returns {Visitor} */
export function visitorOf({ idNames, host }, given, otherwise) {
  const id = idNames.map((name) => String(given[name] ?? "").trim()).find(Boolean);
  if (!id && given.preview && host === "server")
    return { participant: secret(), address: {}, preview: given.preview.slice(0, 200) };
  const participant = id?.normalize() ?? otherwise;
  if (!VALID_ID.test(participant) || UNFILLED.test(participant)) throw new Stopped("no_id");
  const kept = RECRUITMENT.filter((name) => given[name]);
  const address = Object.fromEntries(kept.map((name) => [name, String(given[name]).slice(0, 200)]));
  return { participant, address };
}

/** Returns an address with the ID in it. @param {string | null} address @param {string} participant */
export const filled = (address, participant) =>
  address?.replaceAll("{participant}", encodeURIComponent(participant)) ?? null;
