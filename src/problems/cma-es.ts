import { diagonalize } from "../algebra/eigen.js";
import type { Streams } from "../random/streams.js";
import { type Search, type SearchSettings, compare } from "./search.js";

/** Beyond this ratio of variances, rounding decides the covariance's shape. */
const WORST_CONDITION = 1e14;
/** It gives up after this many generations in a row in which the better half of the points all tie. */
const MOST_FLAT_GENERATIONS = 10;

export const usualPopulation = (n: number): number => 4 + Math.floor(3 * Math.log(n));

/** The covariance matrix adaptation evolution strategy with positive weights, by Hansen's tutorial (2016). */
export function* cmaEs({ start, stepSize, tolerance }: SearchSettings, size: number, random: Streams): Search {
  const n = start.length;
  const { weights, effective, cSigma, damping, cPath, cOne, cMu, expectedNorm } = constants(n, size);
  const mean = start.slice();
  const [sigmaPath, path] = [0, 1].map(() => new Float64Array(n));
  const covariance = new Float64Array(n * n).map((_, at) => Number(at % (n + 1) === 0));
  // Its eigenvectors as columns, and the roots of its eigenvalues.
  const axes = covariance.slice();
  const lengths = new Float64Array(n).fill(1);
  const alongAxes = (z: Float64Array): Float64Array =>
    z.map((_, row) => z.reduce((sum, x, k) => sum + axes[row * n + k] * x, 0));
  const decomposeEvery = Math.max(1, Math.floor(1 / (10 * n * (cOne + cMu))));

  for (let generation = 1, sigma = stepSize, flat = 0; ; generation++) {
    const draws = Array.from({ length: size }, () => new Float64Array(n).map(() => random.normal(0)));
    const steps = draws.map((z) => alongAxes(z.map((x, k) => x * lengths[k])));
    const scores = yield steps.map((y) => mean.map((x, k) => x + sigma * y[k]));
    const order = [...scores.keys()].sort((a, b) => compare(scores[a], scores[b]));
    const blend = (vectors: Float64Array[]): Float64Array =>
      mean.map((_, k) => weights.reduce((sum, w, rank) => sum + w * vectors[order[rank]][k], 0));

    const [step, whitened] = [blend(steps), alongAxes(blend(draws))];
    for (let k = 0; k < n; k++) {
      mean[k] += sigma * step[k];
      sigmaPath[k] = (1 - cSigma) * sigmaPath[k] + Math.sqrt(cSigma * (2 - cSigma) * effective) * whitened[k];
    }
    const norm = Math.hypot(...sigmaPath);
    // While the step size is growing fast, the path would stretch the covariance too far.
    const isSteady = norm / Math.sqrt(1 - (1 - cSigma) ** (2 * generation)) < (1.4 + 2 / (n + 1)) * expectedNorm;
    for (let k = 0; k < n; k++)
      path[k] = (1 - cPath) * path[k] + (isSteady ? Math.sqrt(cPath * (2 - cPath) * effective) * step[k] : 0);
    const kept = 1 - cOne - cMu + (isSteady ? 0 : cOne * cPath * (2 - cPath));
    for (let j = 0; j < n; j++) {
      for (let k = 0; k <= j; k++) {
        let spread = 0;
        for (let rank = 0; rank < weights.length; rank++)
          spread += weights[rank] * steps[order[rank]][j] * steps[order[rank]][k];
        covariance[j * n + k] = covariance[k * n + j] =
          kept * covariance[j * n + k] + cOne * path[j] * path[k] + cMu * spread;
      }
    }
    sigma *= Math.exp(Math.min(1, (cSigma / damping) * (norm / expectedNorm - 1)));

    if (generation % decomposeEvery === 0) {
      const diagonal = covariance.slice();
      diagonalize(diagonal, axes, n);
      for (let k = 0; k < n; k++) lengths[k] = Math.sqrt(Math.max(0, diagonal[k * n + k]));
    }
    flat = compare(scores[order[0]], scores[order[weights.length]]) === 0 ? flat + 1 : 0;
    const [shortest, longest] = [Math.min(...lengths), Math.max(...lengths)];
    if (sigma * longest <= tolerance || longest ** 2 > WORST_CONDITION * shortest ** 2 || flat >= MOST_FLAT_GENERATIONS)
      return;
  }
}

function constants(n: number, size: number) {
  const raw = Array.from({ length: size >> 1 }, (_, rank) => Math.log((size + 1) / 2) - Math.log(rank + 1));
  const total = raw.reduce((sum, w) => sum + w);
  const weights = raw.map((w) => w / total);
  const effective = 1 / weights.reduce((sum, w) => sum + w * w, 0);
  const cSigma = (effective + 2) / (n + effective + 5);
  const cOne = 2 / ((n + 1.3) ** 2 + effective);
  return {
    weights,
    effective,
    cSigma,
    damping: 1 + 2 * Math.max(0, Math.sqrt((effective - 1) / (n + 1)) - 1) + cSigma,
    cPath: (4 + effective / n) / (n + 4 + (2 * effective) / n),
    cOne,
    cMu: Math.min(1 - cOne, (2 * (0.25 + effective - 2 + 1 / effective)) / ((n + 2) ** 2 + effective)),
    expectedNorm: Math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n)),
  };
}
