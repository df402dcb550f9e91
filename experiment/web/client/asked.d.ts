// The shapes that web/questions.py writes.

interface Scale {
  low: number;
  step: number;
  last: number;
  decimals: number;
}

/** With `other`, the last option takes text. `ends` are the lowest and highest answer, as shown. */
interface Asked {
  type: "choice" | "several" | "number" | "scale" | "text";
  text: string;
  hints: string[];
  confirm: string;
  needsEnter: boolean;
  item: number | null;
  options: string[];
  long: boolean;
  other: boolean;
  most: number | null;
  scale: Scale | null;
  labels: string[];
  bounds: [number, number] | null;
  ends: string[];
  optional: boolean;
  screens?: boolean;
  rule?: Eligibility;
}

interface Eligibility {
  eligible: string[] | null;
  screen_out: string[] | null;
  eligible_range: [number, number] | null;
}

interface AnswerRules {
  words: Record<string, string>;
  zeros: string;
  signs: Record<string, string>;
  mostCharacters: number;
  mostDigits: number;
}

/** `chosen` holds options or a point of the scale, and `entry` is what has been typed. */
interface Draft {
  chosen: number[];
  entry: string;
}

/** `answer` and `typed` are as they are logged, unless there is a `problem`, which names a text. */
interface Entered {
  answer: string;
  typed: string;
  problem: string;
  details: Record<string, string>;
}
