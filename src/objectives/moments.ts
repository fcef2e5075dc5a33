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
    const total = this.count + added;
    for (let k = 0; k < size; k++) {
      let centre = 0;
      for (let at = k; at < rows.length; at += size) centre += rows[at];
      centre /= added;
      let squares = 0;
      for (let at = k; at < rows.length; at += size) squares += (rows[at] - centre) * (rows[at] - centre);
      const gap = centre - mean[k];
      variance[k] = (variance[k] * this.count + squares + (gap * gap * this.count * added) / total) / total;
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
