// Reads answers as the page does: a line of JSON in, and a line out.

import { createInterface } from "node:readline";

import { readAnswer, spaceMayBeTyped } from "../../experiment/web/client/answers.js";

let rules;
for await (const line of createInterface({ input: process.stdin })) {
  if (!rules) {
    rules = JSON.parse(line);
    continue;
  }
  const [view, draft] = JSON.parse(line);
  const read = [readAnswer(rules, view, draft), spaceMayBeTyped(rules, view, draft.entry)];
  console.log(JSON.stringify(read));
}
