/** A program of bench/programs, and what it is told. Python and TypeScript programs keep the same contract. */
export interface Contender {
  name: string;
  /** It takes its settings and a `seed` as one JSON argument, and prints its figures as a last line of JSON. */
  program: string;
  settings?: Record<string, unknown>;
  /** Fewer rounds than the workload's, for a slow one. */
  rounds?: number;
  /** Other than the workload's. */
  cores?: number;
  /** Environment variables. */
  env?: Record<string, string>;
  /** A Python program's virtual environment, if not that of bench/requirements.txt. */
  venv?: "interop" | "jax" | "originals";
  /** The path of a Python that the user has set up, in place of a virtual environment. */
  python?: string;
  /** Why it cannot run on this machine. */
  absent?: string;
}

/** What one contender measured for one column, round by round. */
export type Samples = (contender: Contender, column: string) => number[];

/** A comparison, with the bound that it should keep, if any. `skipped` says why it has no value, if nothing failed. */
export type Ratio = { name: string; value: number; skipped?: string } & ({ atLeast?: number } | { atMost: number });

/** The default export of a file in bench/workloads, whose name is the workload's. */
export interface Workload {
  definition: string;
  /** Given to every contender. */
  settings: Record<string, unknown>;
  /** A program that runs once, before the rounds. Its figures join the settings. */
  calibration?: string;
  /** The cores that each contender's threads and processes share. By default one. */
  cores?: number;
  /** In each round every contender runs once. Its seeds count from 0. */
  rounds: number;
  contenders: Contender[];
  /** Headings, by the keys of the figures that the programs print. */
  columns: Record<string, string>;
  compare(samples: Samples): Ratio[];
}

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[Math.floor((sorted.length - 1) / 2)] + sorted[Math.floor(sorted.length / 2)]) / 2;
}

/** The least of some contenders' medians, among those that gave figures. NaN if none did. */
export function least(samples: Samples, contenders: Contender[], column: string): number {
  return best(samples, contenders, column, Math.min);
}

export function greatest(samples: Samples, contenders: Contender[], column: string): number {
  return best(samples, contenders, column, Math.max);
}

function best(samples: Samples, contenders: Contender[], column: string, pick: typeof Math.min): number {
  const medians = contenders.map((contender) => median(samples(contender, column))).filter(Number.isFinite);
  return medians.length > 0 ? pick(...medians) : NaN;
}

/** Columns for programs that print a rate for each number of copies. */
export function byCopies(copies: number[]): Record<string, string> {
  return Object.fromEntries(
    copies.map((count) => [count, `${count.toLocaleString("en")} ${count === 1 ? "copy" : "copies"}`]),
  );
}
