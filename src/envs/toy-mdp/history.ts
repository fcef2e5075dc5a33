/** The latest states of each copy's episode, in a ring. */
export class History {
  /**
   * @param states - A row of `length` states for each copy, each of `size` numbers.
   * @param steps - The steps that each copy has taken in its episode.
   */
  constructor(
    readonly states: Float64Array,
    readonly steps: Int32Array,
    readonly length: number,
    readonly size: number,
  ) {}

  /** Where a copy's state of `back` steps ago lies. `back` is less than {@link known}. */
  at(copy: number, back = 0): number {
    return (copy * this.length + ((this.steps[copy] - back) % this.length)) * this.size;
  }

  /** How many states of the episode it holds. */
  known(copy: number): number {
    return Math.min(this.steps[copy] + 1, this.length);
  }

  /** Starts an episode, and returns the place of its first state. */
  restart(copy: number): number {
    this.steps[copy] = 0;
    return copy * this.length * this.size;
  }

  /** Adds a copy of the newest state, and returns its place. */
  advance(copy: number): number {
    const { states, size } = this;
    const from = this.at(copy);
    const to = from + size === (copy + 1) * this.length * size ? copy * this.length * size : from + size;
    this.steps[copy]++;
    for (let k = 0; k < size; k++) states[to + k] = states[from + k];
    return to;
  }

  /** A copy's states, the oldest first. */
  list(copy: number): number[][] {
    const known = this.known(copy);
    return Array.from({ length: known }, (_, k) => this.point(this.at(copy, known - 1 - k)));
  }

  point(at: number): number[] {
    return Array.from(this.states.subarray(at, at + this.size));
  }
}
