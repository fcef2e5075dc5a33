import type { TypedArray } from "../tensordict/dtype.js";
import type { Tensor } from "../tensordict/tensor.js";
import type { StateField } from "./format.js";
import { Packed, sameWords, sourceOf } from "./packed.js";
import type { Ring } from "./ring.js";
import type { Draws } from "./sampler.js";
import { Waiting } from "./waiting.js";

/** In place of a run: the copy's latest row is not the one `copies` slots back. */
const UNKNOWN = -1;

/** How the rows of a batch lie. */
export interface Order {
  readonly rows: number;
  /** The copies in a step, or undefined if the rows are in no order of time. */
  readonly copies: number | undefined;
  /** Each row's `collector.traj_ids`. */
  readonly ids: ArrayLike<number> | undefined;
}

/** Packs batches into a ring, and finds which rows follow on from earlier ones. */
export class Writer {
  /** For each column: its latest next state and trajectory, and how many steps of an unfinished episode lead up to it. */
  readonly latest: Int32Array;
  readonly ids: Float64Array;
  readonly runs: Float64Array;
  readonly waiting = new Waiting();
  private readonly record: Packed;
  private readonly state: Packed;
  private readonly next: Packed;
  private readonly endLeaves: number[];
  private readonly slot = new Int32Array(1);
  private readonly observed: StateField[];

  constructor(
    private readonly ring: Ring,
    private readonly draws: Draws,
  ) {
    const { format, mostCopies: copies } = ring;
    this.latest = new Int32Array(copies * format.stateWords);
    this.ids = new Float64Array(copies);
    this.runs = new Float64Array(copies).fill(UNKNOWN);
    this.record = new Packed(format.recordWords);
    this.state = new Packed(format.stateWords);
    this.next = new Packed(format.stateWords);
    const isScalar = (leaf: number): boolean => leaf >= 0 && format.leaves[leaf].shape.every((size) => size === 1);
    this.endLeaves = ["done", "terminated", "truncated"].map((key) => format.find(["next", key])).filter(isScalar);
    this.observed = format.state.filter(({ path }) => path[0] === "observation");
  }

  /** Whether a column goes on with an episode that it did not hold in the last batch. */
  takesTurns({ rows, copies = 0, ids }: Order): boolean {
    for (let column = 0; ids && column < Math.min(copies, rows); column++) {
      const id = ids[column];
      if (id === this.ids[column]) continue;
      if (this.waiting.has(id) || this.ids.some((other, k) => other === id && this.runs[k] > 0)) return true;
    }
    return false;
  }

  write(tensors: readonly Tensor[], { rows, copies, ids }: Order): void {
    if (rows === 0) return;
    const { ring, runs, waiting } = this;
    const sources = tensors.map(sourceOf);
    const fits = copies === ring.copies;
    if (ids && copies !== undefined) {
      for (let column = 0; column < ring.copies; column++) {
        if (runs[column] > 0 && !(fits && ids[column] === this.ids[column]))
          waiting.add(this.ids[column], ring.written - ring.copies + column);
      }
    }
    // In a batch of another width, no row lies where the ring looks for it, so each is reached by a leap.
    const leaping = !ids || copies === undefined ? 0 : !fits ? rows : waiting.size > 0 ? copies : 0;
    let aligned = false;
    try {
      for (let row = 0; row < rows; row++) {
        const id = ids ? ids[row] : 0;
        this.writeRow(sources, row, id, !fits);
        if (row >= leaping) continue;
        this.rejoin(waiting.take(id));
        if (!fits && runs[row % ring.copies] > 0) waiting.add(id, ring.written - 1);
      }
      aligned = fits;
    } finally {
      if (!aligned) runs.fill(UNKNOWN);
    }
  }

  /** No coming row follows on from one that is stored. */
  forget(): void {
    this.runs.fill(UNKNOWN);
    this.waiting.clear();
  }

  /** Leaps from `frame` to the row just written, if that frame is still held and led to this observation. */
  private rejoin(frame: number | undefined): void {
    const { ring, slot, next } = this;
    if (frame === undefined || ring.written - frame > ring.capacity) return;
    const from = (slot[0] = frame % ring.slots);
    if (ring.goesOn[from]) return;
    ring.readStates(slot, true, next.words, slot);
    if (this.observes(next.words, 0)) ring.leap(from, (ring.written - 1) % ring.slots);
  }

  private writeRow(sources: readonly TypedArray[], row: number, id: number, loose: boolean): void {
    const { ring, record, state, next, latest, runs } = this;
    const { format } = ring;
    let shifted = true;
    for (const field of format.step) record.pack(field, sources[field.leaf], row);
    for (const field of format.state) {
      state.pack(field, sources[field.leaf], row);
      next.pack(field, sources[field.nextLeaf], row);
      const { start, frameWords, newest } = field;
      const older = (field.frames - 1) * frameWords;
      shifted &&= sameWords(state.words, start + frameWords, next.words, start, older);
      for (let k = 0; k < frameWords; k++) record.words[newest + k] = next.words[start + older + k];
    }

    const copy = row % ring.copies;
    const at = copy * format.stateWords;
    const known = !loose && runs[copy] !== UNKNOWN;
    const same = known && sameWords(state.words, 0, latest, at, format.stateWords);
    const follows = known && runs[copy] > 0 && id === this.ids[copy] && (same || this.observes(latest, at));
    const index = ring.written % ring.capacity;
    ring.push(record.words, same ? undefined : state.words, shifted ? undefined : next.words, follows);

    const run = follows ? runs[copy] : 0;
    this.draws.add?.(index, run);
    runs[copy] = run + 1;
    for (const leaf of this.endLeaves) if (sources[leaf][row]) runs[copy] = 0;
    this.ids[copy] = id;
    latest.set(next.words, at);
  }

  /** Other keys of a state may change between steps without the episode being cut. */
  private observes(states: Int32Array, at: number): boolean {
    return this.observed.every(({ start, frames, frameWords }) =>
      sameWords(this.state.words, start, states, at + start, frames * frameWords),
    );
  }
}
