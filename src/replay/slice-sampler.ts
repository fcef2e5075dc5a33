import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { count, parseOptions } from "../checks/options.js";
import { zeros } from "../tensordict/tensor.js";
import { TensorDict } from "../tensordict/tensordict.js";
import type { Draws, Sampler, SamplerContext } from "./sampler.js";
import { CHUNK, SumTree } from "./sum-tree.js";

const schema = z.strictObject({ length: count });

/** Draws runs of `length` steps of one episode, each such run as likely as any other. */
export class SliceSampler implements Sampler {
  readonly length: number;
  readonly description: string;
  readonly bytesPerFrame = SumTree.BYTES_PER_LEAF;

  constructor(options: { length: number }) {
    this.length = parseOptions("SliceSampler", schema, options).length;
    this.description = `SliceSampler(length: ${this.length})`;
  }

  emptyState(size: number): TensorDict {
    return new TensorDict({ starts: zeros([size], "bool") });
  }

  bind({ capacity, copies, streams }: SamplerContext): Draws {
    const { length } = this;
    const span = (length - 1) * copies;
    // A row has mass 1 if a whole slice starts at it.
    const tree = new SumTree(capacity);
    return {
      add(index, run) {
        tree.set(index, 0);
        if (run >= length - 1) tree.set((index - span + capacity) % capacity, 1);
      },
      draw(_, indices) {
        const { total, values } = tree;
        if (total === 0) {
          throw new InputError(
            `SliceSampler: no episode in the buffer has ${length} steps in a row. Store more first, or lower "length".`,
          );
        }
        for (let at = 0; at < indices.length; at += CHUNK) {
          const count = Math.min(CHUNK, indices.length - at);
          for (let i = 0; i < count; i++) values[i] = streams.integer(0, total);
          tree.find(count, indices, at);
        }
      },
      snapshot: (size) => {
        const state = this.emptyState(size);
        state.get("starts").data.set(tree.masses.subarray(0, size));
        return state;
      },
      restore: (state) => tree.load(state.get("starts").data),
    };
  }
}
