import { MAX_COPIES } from "../envs/copies.js";

/**
 * The unfinished episodes of copies that the latest batch did not hold, as when batches come from several workers in
 * turn. A copy has at most one, so episodes that were given up do not pile up.
 */
export class Waiting {
  private readonly byCopy = new Map<number, readonly [id: number, frame: number]>();

  get size(): number {
    return this.byCopy.size;
  }

  /** @param frame - How many frames were written before the episode's latest. */
  add(id: number, frame: number): void {
    this.byCopy.set(id % MAX_COPIES, [id, frame]);
  }

  has(id: number): boolean {
    return this.byCopy.get(id % MAX_COPIES)?.[0] === id;
  }

  /** The frame at which episode `id` waited, if it did. Its copy waits no longer. */
  take(id: number): number | undefined {
    const found = this.byCopy.get(id % MAX_COPIES);
    this.byCopy.delete(id % MAX_COPIES);
    return found?.[0] === id ? found[1] : undefined;
  }

  clear(): void {
    this.byCopy.clear();
  }

  /** Each id, and then its frame. */
  toArray(): Float64Array {
    return Float64Array.from([...this.byCopy.values()].flat());
  }
}
