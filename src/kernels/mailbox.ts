import { COMMANDS } from "./commands.js";
import type { Bound, Heap } from "./heap.js";

/** As `denseWeightGradient`, into arrays that it clears first. The bias's gradient lies right after the weights'. */
export const PARTIAL_GRADIENT = 8;

/** A part of a kernel's work: its number in `COMMANDS`, and then its arguments. Its result replaces the number. */
export type Command = Float64Array;

/** The memory that a helper thread shares with its owner. */
export interface Mailbox {
  readonly words: Int32Array;
  /** The helper runs the first few in order. */
  readonly commands: readonly Command[];
}

export const MOST_COMMANDS = 48;
const COMMAND_LENGTH = 11;

/** Threads that work on one arena. */
export interface Team {
  /** One for each thread: the parts of one kernel. */
  readonly commands: readonly Command[];
  /** Runs the first `parts` of them side by side. */
  run(parts: number): void;
  /** Whole kernels, for one helper to run in order. */
  readonly script: readonly Command[];
  /** Hands over the first `count` of them. Nothing else may be run until {@link finish}. */
  start(count: number): void;
  finish(): void;
  /** Whether this or another team has started a script, and not finished it. */
  isAside(): boolean;
}

/** The places in `words`. */
export const WORDS = { state: 0, heap: 1, asleep: 2, letters: 3, commands: 4 } as const;
export const STATES = { idle: 0, posted: 1, claimed: 2, done: 3, failed: 4 } as const;

/** Which addon a helper loads. */
export interface AddonPlace {
  readonly file: string;
  readonly path: string;
}

/** To a helper: a heap to work on, or without one, to forget. */
export interface Letter {
  readonly id: number;
  readonly heap?: Heap;
  readonly addon?: AddonPlace;
}

/** The words and the first command share two cache lines, and padding keeps other data off them. */
export function createMailbox(): Mailbox {
  const bytes = 8 * COMMAND_LENGTH;
  const memory = new SharedArrayBuffer(152 + MOST_COMMANDS * bytes + 128);
  const commands = Array.from(
    { length: MOST_COMMANDS },
    (_, k) => new Float64Array(memory, 152 + k * bytes, COMMAND_LENGTH),
  );
  return { words: new Int32Array(memory, 128, 5), commands };
}

export function write(
  to: Command,
  kernel: number,
  a: number,
  b: number,
  c = 0,
  d = 0,
  e = 0,
  f = 0,
  g = 0,
  h = 0,
): void {
  to[0] = kernel;
  to[1] = a;
  to[2] = b;
  to[3] = c;
  to[4] = d;
  to[5] = e;
  to[6] = f;
  to[7] = g;
  to[8] = h;
}

export function perform({ floats, kernels }: Bound, c: Command): void {
  // Whole numbers go to a kernel unboxed.
  const [a1, a2, a3, a4, a5] = [c[1] | 0, c[2] | 0, c[3] | 0, c[4] | 0, c[5] | 0];
  switch (c[0]) {
    case COMMANDS.dense:
      kernels.dense(a1, a2, a3, a4, a5, c[6] | 0, c[7] | 0, (c[8] | 0) as 0);
      break;
    case PARTIAL_GRADIENT:
      floats.fill(0, a1, a1 + (c[6] + 1) * c[7]);
      kernels.denseWeightGradient(a1, a2, a3, a4, a5, c[6] | 0, c[7] | 0);
      break;
    case COMMANDS.denseWeightGradient:
      kernels.denseWeightGradient(a1, a2, a3, a4, a5, c[6] | 0, c[7] | 0, c[8] | 0);
      break;
    case COMMANDS.denseInputGradient:
      kernels.denseInputGradient(a1, a2, a3, a4, a5, c[6] | 0);
      break;
    case COMMANDS.activationGradient:
      kernels.activationGradient(a1, a2, a3, a4 as 0);
      break;
    case COMMANDS.sumOfSquares:
      c[0] = kernels.sumOfSquares(a1, a2);
      break;
    default:
      kernels.adam(a1, a2, a3, a4, a5, c[6], c[7], c[8], c[9], c[10]);
  }
}
