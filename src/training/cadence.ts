/** A checkpoint by the clock comes after this long, or after so many times as long as the last one took. */
const CHECKPOINT_MILLISECONDS = 30_000;
const WORK_PER_CHECKPOINT = 20;

/** Tells after which batches something is due: every so many steps, rounded up to whole batches. */
export class Cadence {
  private readonly period: number;

  constructor(
    every: number | undefined,
    private readonly framesPerBatch: number,
  ) {
    this.period = Math.ceil((every ?? Infinity) / framesPerBatch) * framesPerBatch;
  }

  isDue(steps: number): boolean {
    return this.period < Infinity && steps % this.period < this.framesPerBatch;
  }
}

/** Spaces checkpoints by time, which bounds both their cost and the work that a kill can lose, at any speed. */
export class CheckpointClock {
  private nextAt = performance.now() + CHECKPOINT_MILLISECONDS;

  isDue(now: number): boolean {
    return now >= this.nextAt;
  }

  /** A checkpoint that began at `since` is written. */
  restart(since: number): void {
    const now = performance.now();
    this.nextAt = now + Math.max(CHECKPOINT_MILLISECONDS, WORK_PER_CHECKPOINT * (now - since));
  }
}
