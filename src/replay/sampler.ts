import type { Streams } from "../random/streams.js";
import type { TensorDict } from "../tensordict/tensordict.js";

/** What a sampler knows of the buffer that it draws from. */
export interface SamplerContext {
  readonly capacity: number;
  /** A copy's following step is this many indices on. */
  readonly copies: number;
  /** The only source of chance, as its stream 0. The buffer saves it. */
  readonly streams: Streams;
}

/** A sampler at work in one buffer. */
export interface Draws {
  /** A row has been written at `index`, after `run` steps of its episode. */
  add?(index: number, run: number): void;
  /** Fills `indices` with rows below `size`, or with the first rows of slices. A weighted sampler fills `weights`. */
  draw(size: number, indices: Int32Array, weights: Float32Array): void;
  /** The indices of the coming draw, for a sampler whose `draw` changes more than the stream. */
  peek?(size: number, indices: Int32Array): void;
  updatePriorities?(indices: ArrayLike<number>, priorities: ArrayLike<number>): void;
  /** Takes back what {@link Sampler.emptyState} describes. */
  restore?(state: TensorDict): void;
  snapshot?(size: number): TensorDict;
}

/** A rule for choosing rows. Its state belongs to what {@link bind} returns, so it can serve several buffers. */
export interface Sampler {
  /** Its name and the options that its state depends on. A snapshot fits only a sampler that says the same. */
  readonly description: string;
  /** The memory that it needs for each frame of capacity. */
  readonly bytesPerFrame?: number;
  /** Whether samples have `replay.weight`. */
  readonly weighted?: boolean;
  /** The steps in a slice, if it draws slices. */
  readonly length?: number;
  bind(context: SamplerContext): Draws;
  /** Zeros in the form of its state in a buffer of `size` frames, against which a snapshot is checked. */
  emptyState?(size: number): TensorDict;
}

/** Every row is as likely as any other, in each draw afresh. */
export class UniformSampler implements Sampler {
  readonly description = "UniformSampler";

  bind({ streams }: SamplerContext): Draws {
    return {
      draw(size, indices) {
        for (let i = 0; i < indices.length; i++) indices[i] = streams.integer(0, size);
      },
    };
  }
}
