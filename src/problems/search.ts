/** How good a point is. One that breaks constraints has no objective, and is worse than any that keeps them. */
export interface Score {
  readonly violation: number;
  readonly objective: number;
}

/** Negative if `a` is the better one. */
export function compare(a: Score, b: Score): number {
  return a.violation - b.violation || Number(a.objective > b.objective) - Number(a.objective < b.objective);
}

/** An optimiser: it yields populations, is sent their scores, and returns when it has converged. It knows no bounds. */
export type Search = Generator<Float64Array[], void, Score[]>;

export interface SearchSettings {
  readonly start: Float64Array;
  readonly startScore: Score;
  readonly stepSize: number;
  readonly hasConstraints: boolean;
  /** It has converged when its points lie this close together. */
  readonly tolerance: number;
}
