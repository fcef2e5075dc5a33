/** The running mean and variance of each column of rows that arrive in batches (Chan, Golub and LeVeque, 1979). */
export class RunningMoments {
  /** Before any rows, 0 and 1. */
  readonly mean: Float64Array;
  readonly variance: Float64Array;
  count = 0;

  constructor(readonly size: number) {
    this.mean = new Float64Array(size);
    this.variance = new Float64Array(size).fill(1);
  }

  /** Takes in `rows.length / size` rows. */
  update(rows: ArrayLike<number>): void {
    const { size, mean, variance } = this;
    const added = rows.length / size;
    if (!(added > 0)) return;
    const centre = new Float64Array(size);
    const squares = new Float64Array(size);
    for (let at = 0; at < rows.length; at += size) for (let k = 0; k < size; k++) centre[k] += rows[at + k];
    for (let k = 0; k < size; k++) centre[k] /= added;
    for (let at = 0; at < rows.length; at += size) {
      for (let k = 0; k < size; k++) squares[k] += (rows[at + k] - centre[k]) ** 2;
    }
    const total = this.count + added;
    for (let k = 0; k < size; k++) {
      const gap = centre[k] - mean[k];
      variance[k] = (variance[k] * this.count + squares[k] + (gap * gap * this.count * added) / total) / total;
      mean[k] += (gap * added) / total;
    }
    this.count = total;
  }
}

/** The mean and the variance of `values`. */
export function momentsOf(values: ArrayLike<number>): { mean: number; variance: number } {
  const moments = new RunningMoments(1);
  moments.update(values);
  return { mean: moments.mean[0], variance: moments.variance[0] };
}
