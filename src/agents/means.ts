/** The means of named numbers over an update's gradient steps. A name that got no value has the mean NaN. */
export class Means<Name extends string> {
  private readonly sums: Float64Array;
  private readonly counts: Float64Array;

  constructor(private readonly names: readonly Name[]) {
    this.sums = new Float64Array(names.length);
    this.counts = new Float64Array(names.length);
  }

  add(name: Name, value: number): void {
    const at = this.names.indexOf(name);
    this.sums[at] += value;
    this.counts[at]++;
  }

  /** The means since the last call. */
  take(): Record<Name, number> {
    const means = {} as Record<Name, number>;
    this.names.forEach((name, at) => (means[name] = this.sums[at] / this.counts[at]));
    this.sums.fill(0);
    this.counts.fill(0);
    return means;
  }
}
