import type { Sampler } from "lockstep-rl";

/** Draws the buffer's first rows, in order. */
export function inOrder(): Sampler {
  return {
    description: "in order",
    bind: () => ({ draw: (_, indices) => indices.forEach((__, k) => (indices[k] = k)) }),
  };
}
