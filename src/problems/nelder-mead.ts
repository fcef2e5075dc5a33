import { type Score, type Search, type SearchSettings, compare } from "./search.js";

interface Vertex {
  readonly point: Float64Array;
  readonly score: Score;
}

type Steps<Result> = Generator<Float64Array[], Result, Score[]>;

/** Against a constraint, it gives up only after this many restarts in a row that gain nothing. */
const PATIENCE = 5;

/**
 * The simplex method of Nelder and Mead (1965), as Lagarias et al. (1998) state it. A simplex can collapse short of an
 * optimum, so it starts again from its best point until that stays where it is.
 */
export function* nelderMead({ start, startScore, stepSize, tolerance, hasConstraints }: SearchSettings): Search {
  let best: Vertex = { point: start, score: startScore };
  for (let round = 0, stalls = 0; stalls < (hasConstraints ? PATIENCE : 1); round++) {
    // A smaller simplex, or one that points the other way, fits where the last did not.
    const found = yield* descend(best, ((-1) ** round * stepSize) / 4 ** stalls, tolerance);
    stalls = gap(found, best) <= 10 * tolerance ? stalls + 1 : 0;
    best = found;
  }
}

function* descend(first: Vertex, step: number, tolerance: number): Steps<Vertex> {
  const n = first.point.length;
  const corners = Array.from({ length: n }, (_, axis) => first.point.map((x, k) => (k === axis ? x + step : x)));
  let simplex = [first, ...(yield* visit(corners))];
  for (;;) {
    simplex.sort((a, b) => compare(a.score, b.score));
    const [best, worst] = [simplex[0], simplex[n]];
    if (simplex.every((vertex) => gap(vertex, best) <= tolerance)) return best;
    const kept = simplex.slice(0, n);
    const centre = best.point.map((_, k) => kept.reduce((sum, { point }) => sum + point[k], 0) / n);
    const beyond = (share: number): Steps<Vertex[]> => visit([centre.map((x, k) => x + share * (x - worst.point[k]))]);
    const isBetter = (a: Vertex, b: Vertex): boolean => compare(a.score, b.score) < 0;

    const [reflected] = yield* beyond(1);
    let next: Vertex | undefined = reflected;
    if (isBetter(reflected, best)) {
      const [expanded] = yield* beyond(2);
      if (isBetter(expanded, reflected)) next = expanded;
    } else if (!isBetter(reflected, kept[n - 1])) {
      const isOutside = isBetter(reflected, worst);
      const [contracted] = yield* beyond(isOutside ? 0.5 : -0.5);
      next = (isOutside ? !isBetter(reflected, contracted) : isBetter(contracted, worst)) ? contracted : undefined;
    }
    simplex = next
      ? [...kept, next]
      : [best, ...(yield* visit(simplex.slice(1).map(({ point }) => point.map((x, k) => (x + best.point[k]) / 2))))];
  }
}

function* visit(points: Float64Array[]): Steps<Vertex[]> {
  const scores = yield points;
  return points.map((point, k) => ({ point, score: scores[k] }));
}

function gap(a: Vertex, b: Vertex): number {
  return a.point.reduce((most, x, k) => Math.max(most, Math.abs(x - b.point[k])), 0);
}
