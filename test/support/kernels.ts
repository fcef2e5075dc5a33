import { loadAddon } from "../../src/kernels/addon.js";
import { createArena } from "../../src/kernels/arena.js";
import { choose } from "../../src/kernels/choice.js";
import type { Arena } from "../../src/kernels/kernels.js";

/** The addon's paths that this processor runs. Without a C compiler there are none. */
export const NATIVE_PATHS: string[] = await loadAddon().then(
  ({ paths }) => Object.keys(paths),
  () => [],
);

/** Each kind of kernels that runs here, by name, with a maker of its arenas. */
export const IMPLEMENTATIONS = ["wasm", ...NATIVE_PATHS].map(
  (name) =>
    [
      name,
      async (size: number, threads = 1): Promise<Arena> => createArena(size, await choose(name), threads),
    ] as const,
);
