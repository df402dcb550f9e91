// The shapes that description.py and plan.py write, and that records.py reads. Times are seconds.

interface Setup {
  host: "server" | "jatos";
  text: Record<string, string>;
  next: string;
  language: string;
  minWindow: [number, number];
  touchscreens: boolean;
  idNames: string[];
}

interface Notice {
  text: string;
  prompt: string;
  keys: string[];
  seconds: number | null;
  item: number | null;
  pictures: string[];
  /** The centre, width and height of what must be clicked, if anything. */
  target: [number, number, number, number] | null;
  /** `html` is empty for plain text. Each statement comes with whether it is required. */
  page?: { html: string; back: boolean; consent: boolean; statements: [string, boolean][] };
  progress?: string;
}

interface Card {
  label: string;
  table: [string, string][];
  image: string | null;
  alt?: string;
  /** The image's own size, if all are shown at one scale. */
  size?: [number, number];
}

interface Condition {
  members: number[];
  deadline: number | null;
  respondBy: number | null;
  ready: Notice;
}

interface Draw {
  sample: number | null;
  top: number | null;
  min_rating: number | null;
  rest: number;
  bottom: number | null;
  spread: number | null;
  gap: number[];
  tolerance: number | null;
  subsets: "all" | null;
}

interface ChainRule {
  first: number[];
  table: number[][] | null;
  aversion: number | null;
  keepLast: boolean;
}

interface MenuRule {
  keyed: boolean;
  layout: string;
  answerWithin: number | null;
  revise: boolean;
  reveal: boolean;
  keepsByKey: boolean;
  recordPointer: boolean;
  places: Record<number, { centres: [number, number][]; card: [number, number]; middle: number }>;
}

/** What a block's trials are drawn by, or those of one kind in its mix. */
interface Part {
  members: number[];
  sizes: number[];
  decisions: number;
  drawn: boolean;
  draw: Draw;
  usesRatings: boolean;
  default: "random" | "best" | "worst" | number | null;
  conditions: Condition[];
}

/** The entries from `repeats` on are there only in the kinds of block that use them. */
interface Block extends Part {
  kind: "pairs" | "chain" | "menu" | "rating" | "form" | "quiz";
  instructions: Notice[];
  ownInstructions: boolean;
  checks: number;
  breakEvery: number | null;
  fullTime: number | null;
  mixed: Part[];
  repeats: number;
  atRandom: boolean;
  asked: Asked[];
  retries: number;
  answers: string[];
  mark: number;
  chain: ChainRule;
  menu: MenuRule;
  ranks?: Record<number, number>;
}

interface Study {
  keys: Record<"left" | "right" | "next" | "quit" | "agree" | "decline", string> & {
    menu: string[];
  };
  labels: Record<string, string>;
  timing: Record<"gap" | "jitter" | "fixation", number> & {
    response_window: number | null;
    countdown: boolean;
  };
  touchscreens: boolean;
  words: Record<string, string>;
  pageWords: Record<string, string>;
  backKey: string;
  pages: Record<string, Notice[]>;
  timeout: Notice;
  paused: Notice;
  answers: AnswerRules;
  direction: "auto" | "ltr" | "rtl";
  mostlyLeftward: boolean;
  cards: Card[];
  pictures: Record<string, string>;
  blocks: Block[];
}

interface Plan {
  seed: number;
  order: number[];
  sources: number[];
  counts: Record<number, [number, string][]>;
}

/** `started` says that the log has a row. `done` counts trials, and `shown` chains' pairs. */
interface Progress {
  started: boolean;
  consent: boolean;
  done: number[];
  shown: number[];
  ratings: Record<number, number[]>;
  answers: Record<number, string[]>;
}

/** `side` is the incumbent's, and `item` numbers the alternative to rate, or the question. */
interface Trial {
  kind: Block["kind"] | "attention";
  decision: number;
  pair?: number[];
  side?: number;
  item?: number;
  condition?: Condition;
  default?: number;
}

interface PairView {
  items: number[];
  side: number;
  check: boolean;
  clickable: boolean;
  deadline: number | null;
  timeLeft: number | null;
  fullTime: number | null;
  jitter: number;
}

interface MenuView {
  items: number[];
  marked: number | null;
  deadline: number | null;
  respondBy: number | null;
  jitter: number;
}

interface Answer {
  place: number | null;
  rt: number;
  answer: string;
}

/** Any method but `begin` and `end` may throw `Paused` or `Stopped`. */
interface Stage {
  begin(trial: Trial): void;
  end(): void;
  notice(notice: Notice): Promise<string | null>;
  compare(view: PairView): Promise<Answer>;
  choose(view: MenuView, block: Block, moved: () => void): Promise<Answer>;
  ask(view: Asked): Promise<Answer>;
}

interface TrialContext {
  study: Study;
  plan: Plan;
  progress: Progress;
  stage: Stage;
  passed(block: number, attempt: number): Promise<boolean>;
}

type Status = "complete" | "declined" | "failed" | "screened_out";
type Entry = { type: string } & Record<string, unknown>;

interface Closing {
  status: Status;
  pages: Notice[];
  address: string | null;
}

interface Rig {
  browser: string;
  window: [number, number];
  pixel_ratio: number;
  refresh_rate: number;
  clock_resolution: number;
  pointer: "mouse" | "touch";
}

/** A session that goes on, on `serve` or on JATOS. `close` waits until all is stored. */
interface Hosted extends Omit<TrialContext, "stage"> {
  outbox: import("./outbox.js").Outbox;
  close(status: Status): Promise<Closing>;
}

type Opening = Hosted | { study: Study; closing: Closing };

/** A key, a click or a move of the mouse. `names` holds the key's possible names, best first. */
interface Press {
  names: string[];
  time: number;
  text: string;
  place: number | null;
  x: number;
  /** Where a click or a move was, as the log has it. */
  position?: number[];
}

/** `take` returns the key's name if a press ends the screen. `refresh` runs in every frame. */
interface Display {
  nodes: HTMLElement[];
  take(press: Press, elapsed: number): string | null;
  mistimed?(press: Press, elapsed: number): void;
  refresh?(elapsed: number): void;
}

/** The part of jatos.js that is used. */
declare const jatos: {
  onLoad(callback: () => void): void;
  workerId: string;
  urlQueryParameters: Record<string, string>;
  appendResultData(data: string): PromiseLike<unknown>;
  endStudyAjax(successful: boolean, message: string): PromiseLike<unknown>;
  endStudyWithoutRedirect?(successful: boolean, message: string): PromiseLike<unknown>;
  batchSession: {
    getAll(): Record<string, { at: number; state: string }>;
    set(name: string, value: unknown): PromiseLike<unknown>;
  };
};
