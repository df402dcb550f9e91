// Numbers as participants type them, in any script. The twin of typed_numbers.py.

const NUMBER = /^ *([+-]?)(?=\.?[0-9])([0-9]*)(?:\.([0-9]*))? *$/;
const GROUPED = /^ *[+-]?[1-9][0-9]{0,2}\.[0-9]{3} *$/;
const FIRST_GROUP = /^ *[+-]?[0-9]{1,3}$/;

/** @param {AnswerRules} rules @param {string} typed */
function inAscii({ zeros, signs }, typed) {
  const code = (/** @type {string} */ char) => char.codePointAt(0) ?? 0;
  const starts = [...zeros].map(code);
  const digit = (/** @type {string} */ char) =>
    starts.map((start) => code(char) - start).find((value) => value >= 0 && value <= 9);
  return [...typed].map((char) => digit(char) ?? signs[char] ?? char).join("");
}

/** Returns a number in ASCII digits, with a decimal point and no needless zeros, or null.
 * @param {AnswerRules} rules @param {string} typed */
export function plainNumber(rules, typed) {
  const found = NUMBER.exec(inAscii(rules, typed));
  if (!found) return null;
  const [, sign, whole, fraction = ""] = found;
  const digits = `${whole.replace(/^0+/, "") || 0}.${fraction}`.replace(/\.?0*$/, "");
  return (sign === "-" && digits !== "0" ? "-" : "") + digits;
}

/** Returns the other reading of a number whose mark could separate thousands, as in 1,250.
 * @param {AnswerRules} rules @param {string} typed */
export function asThousands(rules, typed) {
  const text = inAscii(rules, typed);
  return GROUPED.test(text) ? plainNumber(rules, text.replace(".", "")) : null;
}

/** Says whether a space after this could be within a number, as in 1 000 or 1 1/2.
 * @param {AnswerRules} rules @param {string} typed */
export const mayGoOn = (rules, typed) => FIRST_GROUP.test(inAscii(rules, typed));
