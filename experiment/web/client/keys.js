// The study's names for a key that was pressed.

/** @type {Record<string, string>} */
const NAMED = {
  " ": "space",
  Enter: "return",
  Escape: "escape",
  Tab: "tab",
  Backspace: "backspace",
  ArrowLeft: "left",
  ArrowRight: "right",
  ArrowUp: "up",
  ArrowDown: "down",
  ",": "comma",
  ".": "period",
  "/": "slash",
  ";": "semicolon",
  "-": "minus",
  "=": "equal",
};
const SIGNS = /^(Comma|Period|Slash|Semicolon|Minus|Equal)$/;

/**
 * Returns the names, best first. A key goes by what it types. It also goes by its place if it is
 * a digit, as on a French keyboard, or if it types nothing that a study can name, as in Russian.
 * @param {{key: string, code: string}} event
 */
export function namesOf({ key, code }) {
  const digit = /^(Digit|Numpad)(\d)$/.exec(code);
  const typed = NAMED[key] ?? (/^[a-z0-9]$/i.test(key) ? key.toLowerCase() : null);
  if (digit?.[1] === "Numpad") return [`num_${digit[2]}`, digit[2]];
  if (digit) return typed ? [typed, digit[2]] : [digit[2]];
  if (typed) return [typed];
  const place = /^Key([A-Z])$/.exec(code) ?? SIGNS.exec(code);
  return place ? [place[1].toLowerCase()] : [];
}

/** Returns the name under which a press is one of `keys`. @param {Press} press @param {string[]} keys */
export const among = (press, keys) => press.names.find((name) => keys.includes(name)) ?? null;
