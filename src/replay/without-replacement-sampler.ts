import { InputError } from "../checks/errors.js";
import { tensor, zeros } from "../tensordict/tensor.js";
import { TensorDict } from "../tensordict/tensordict.js";
import type { Draws, Sampler, SamplerContext } from "./sampler.js";

/**
 * Goes through the rows in a random order, and then again in another. No sample has a row twice, even where it spans two
 * passes. Indices that are first filled during a pass wait for the next.
 */
export class WithoutReplacementSampler implements Sampler {
  readonly description = "WithoutReplacementSampler";
  readonly bytesPerFrame = 4;

  emptyState(size: number): TensorDict {
    return new TensorDict({ order: zeros([size], "int32"), left: zeros([], "int32") });
  }

  bind({ capacity, streams }: SamplerContext): Draws {
    // The pass runs from order[left - 1] down to order[0].
    const order = new Int32Array(capacity).map((_, index) => index);
    let left = 0;
    const swapWithAny = (at: number, lowest: number): void => {
      const other = lowest + streams.integer(0, at + 1 - lowest);
      const held = order[at];
      order[at] = order[other];
      order[other] = held;
    };
    return {
      draw(size, indices) {
        const n = indices.length;
        if (n > size) {
          throw new InputError(
            `WithoutReplacementSampler: cannot draw ${n} different rows from ${size}. Draw fewer, or store more first.`,
          );
        }
        for (let i = 0; i < n; i++) {
          if (left === 0) {
            // The i rows that ended the last pass lie first, and stay out of the rest of this sample.
            for (let at = size - 1; at > 0; at--) swapWithAny(at, at >= size - (n - i) ? i : 0);
            left = size;
          }
          indices[i] = order[--left];
        }
      },
      peek(_, indices) {
        for (let i = 0; i < indices.length; i++) indices[i] = order[Math.max(0, left - 1 - i)];
      },
      snapshot: (size) =>
        new TensorDict({ order: tensor(order.subarray(0, size)), left: tensor(left, { dtype: "int32" }) }),
      restore(state) {
        for (let index = 0; index < capacity; index++) order[index] = index;
        order.set(state.get("order").data);
        left = state.get("left").data[0];
      },
    };
  }
}
