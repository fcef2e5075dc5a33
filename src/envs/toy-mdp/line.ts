import { diagonalize } from "../../algebra/eigen.js";
import type { History } from "./history.js";

/** Gives the mean distance of a copy's last `count` states, in some dimensions, from the line that fits them best. */
export function lineDeviation(
  history: History,
  dimensions: readonly number[],
  count: number,
): (copy: number) => number {
  const n = dimensions.length;
  const points = new Float64Array(count * n);
  const [scatter, axes] = [0, 1].map(() => new Float64Array(n * n));
  return (copy) => {
    for (let k = 0; k < n; k++) {
      let sum = 0;
      for (let t = 0; t < count; t++) sum += points[t * n + k] = history.states[history.at(copy, t) + dimensions[k]];
      for (let t = 0; t < count; t++) points[t * n + k] -= sum / count;
    }
    scatter.fill(0);
    for (let at = 0; at < points.length; at += n)
      for (let j = 0; j < n; j++) for (let k = 0; k < n; k++) scatter[j * n + k] += points[at + j] * points[at + k];
    diagonalize(scatter, axes, n);
    let main = 0;
    for (let k = 1; k < n; k++) if (scatter[k * n + k] > scatter[main * n + main]) main = k;

    let total = 0;
    for (let at = 0; at < points.length; at += n) {
      let along = 0;
      let squares = 0;
      for (let k = 0; k < n; k++) along += points[at + k] * axes[k * n + main];
      for (let k = 0; k < n; k++) squares += (points[at + k] - along * axes[k * n + main]) ** 2;
      total += Math.sqrt(squares);
    }
    return total / count;
  };
}
