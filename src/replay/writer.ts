import type { TypedArray } from "../tensordict/dtype.js";
import type { Tensor } from "../tensordict/tensor.js";
import type { StateField } from "./format.js";
import { Packed, sameWords, sourceOf } from "./packed.js";
import type { Ring } from "./ring.js";
import type { Draws } from "./sampler.js";

/** In place of a run: the copy's latest row is not the one `copies` slots back. */
const UNKNOWN = -1;

/** Packs batches into a ring, and finds which rows follow on from earlier ones. */
export class Writer {
  /** For each copy: its latest next state and trajectory, and how many steps of an unfinished episode lead up to it. */
  readonly latest: Int32Array;
  readonly ids: Float64Array;
  readonly runs: Float64Array;
  private readonly record: Packed;
  private readonly state: Packed;
  private readonly next: Packed;
  private readonly endLeaves: number[];
  private readonly idLeaf: number;
  private readonly observed: StateField[];

  constructor(
    private readonly ring: Ring,
    private readonly draws: Draws,
  ) {
    const { format, copies } = ring;
    this.latest = new Int32Array(copies * format.stateWords);
    this.ids = new Float64Array(copies);
    this.runs = new Float64Array(copies).fill(UNKNOWN);
    this.record = new Packed(format.recordWords);
    this.state = new Packed(format.stateWords);
    this.next = new Packed(format.stateWords);
    const isScalar = (leaf: number): boolean => leaf >= 0 && format.leaves[leaf].shape.every((size) => size === 1);
    this.endLeaves = ["done", "terminated", "truncated"].map((key) => format.find(["next", key])).filter(isScalar);
    this.idLeaf = format.find("collector.traj_ids");
    this.observed = format.state.filter(({ path }) => path[0] === "observation");
  }

  /** @param loose - Whether the rows are in no order of time. */
  write(tensors: readonly Tensor[], rows: number, loose: boolean): void {
    const sources = tensors.map(sourceOf);
    const ids = this.idLeaf < 0 ? undefined : tensors[this.idLeaf].data;
    let aligned = false;
    try {
      for (let row = 0; row < rows; row++) this.writeRow(sources, row, ids ? ids[row] : 0, loose);
      aligned = !loose || rows === 0;
    } finally {
      if (!aligned) this.forget();
    }
  }

  /** No coming row follows on from one that is stored. */
  forget(): void {
    this.runs.fill(UNKNOWN);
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
    const follows = known && runs[copy] > 0 && id === this.ids[copy] && (same || this.observesSame(at));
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
  private observesSame(at: number): boolean {
    return this.observed.every(({ start, frames, frameWords }) =>
      sameWords(this.state.words, start, this.latest, at + start, frames * frameWords),
    );
  }
}
