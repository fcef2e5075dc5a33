import type { TrainedFiles } from "../agents/trained-policy.js";

export interface StopOptions {
  /** Ends the run once a periodic evaluation's mean return is at least this. */
  targetReturn?: number;
  /** Ends the run after this many periodic evaluations in a row that beat no earlier one. */
  patience?: number;
}

/** What the periodic evaluations have found. */
export interface Selection {
  /** The first policy to reach the highest mean return. */
  readonly best?: { readonly steps: number; readonly meanReturn: number; readonly files: TrainedFiles };
  /** The evaluations since. */
  readonly stale: number;
}

/** Whether an evaluation beats all before it. One that gave no result never does. */
export function isRecord({ best }: Selection, meanReturn: number): boolean {
  return meanReturn > (best?.meanReturn ?? -Infinity);
}

/** The option that ends the run here, if one does. */
export function earlyStop({ best, stale }: Selection, options: StopOptions): keyof StopOptions | undefined {
  const { targetReturn = Infinity, patience = Infinity } = options;
  if (best && best.meanReturn >= targetReturn) return "targetReturn";
  return stale >= patience ? "patience" : undefined;
}
