// The direction of text, as in window/text_direction.py. A line's first letter cannot decide it,
// as that may name a key.

const LEFTWARD = /[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufeff]/;

/** Returns the numbers of right-to-left and left-to-right letters, other than lone Latin ones.
 * @param {string} text */
function lead(text) {
  const letters = text.replace(/\b[A-Za-z]\b/g, "").match(/\p{L}/gu) ?? [];
  const leftward = letters.filter((letter) => LEFTWARD.test(letter)).length;
  return [leftward, letters.length - leftward];
}

/** Returns a text's paragraphs as elements, each with its direction. @param {Study} study @param {string} text */
export function paragraphs({ direction, mostlyLeftward }, text) {
  const [all, others] = lead(text);
  const overall = all > 0 && (all >= others || mostlyLeftward);
  return text.split(/(?<=\n\n)/).map((textContent) => {
    const [leftward, rightward] = lead(textContent);
    const own = leftward > rightward || (overall && (leftward > 0 || !rightward));
    const dir = direction === "auto" ? (own ? "rtl" : "ltr") : direction;
    return Object.assign(document.createElement("div"), { dir, textContent });
  });
}
