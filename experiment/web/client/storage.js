// What outlives a reload. Until a person takes part, it goes with their tab. Where the browser
// refuses to store, the session still runs.

/** @typedef {"localStorage" | "sessionStorage"} Store */

const DEVICE = "metrochoice device";
let lasting = false;

/** Even naming a store throws, where it is blocked. @template T @param {Store} name @param {(store: Storage) => T} use */
function within(name, use) {
  try {
    return use(globalThis[name]);
  } catch {
    return null;
  }
}

/** @param {Store} name @param {string} key @returns {any} */
const read = (name, key) => within(name, (store) => JSON.parse(store.getItem(key) ?? "null"));

/** @param {string} key */
export const recall = (key) => read("localStorage", key) ?? read("sessionStorage", key);

/** Stores a value, or with null removes it. @param {string} key @param {unknown} value */
export function keep(key, value) {
  const lasts = lasting || read("localStorage", key) !== null;
  within(lasts ? "localStorage" : "sessionStorage", (store) => {
    if (value === null) store.removeItem(key);
    else store.setItem(key, JSON.stringify(value));
    if (lasts) sessionStorage.removeItem(key);
  });
}

/** Lets what is stored outlast the tab, once a person has consented or begun a trial.
 * @param {Progress} progress @param {string[]} keys those that have been stored already */
export function keepOnceBegun({ consent, started }, ...keys) {
  if (lasting || !(consent || started)) return;
  lasting = true;
  for (const key of keys) keep(key, recall(key));
}

/** @param {string} start */
export function keysFrom(start) {
  const keys = [within("sessionStorage", Object.keys), within("localStorage", Object.keys)];
  return [...new Set(keys.flatMap((own) => own ?? []))].filter((key) => key.startsWith(start));
}

/** Returns the secret by which the server knows this browser, and its key. The tab's history holds
 * it too, so that a reload is known even where nothing can be stored. */
export function deviceSecret() {
  /** @type {string} */
  const device = history.state?.device ?? recall(DEVICE) ?? secret();
  history.replaceState({ device }, "");
  if (recall(DEVICE) === null) keep(DEVICE, device);
  return { device, key: DEVICE };
}

/** Returns 128 random bits, in hexadecimal. */
export function secret() {
  return Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) =>
    byte.toString(16).padStart(2, "0"),
  ).join("");
}
