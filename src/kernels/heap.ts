import { type NativeRun, nativeKernels } from "./commands.js";
import type { Kernels } from "./kernels.js";

/** The module keeps its own data below the arena; assembly/memory.ts has the same numbers. */
export const RESERVED_BYTES = 32_768;
/** Each thread's working memory. The first one's lies just below the arena, and the others' above it. */
export const PACKED_BYTES = 16_384;

/** An arena's memory, in a form that can be sent to a thread. */
export interface Heap {
  readonly module: WebAssembly.Module;
  readonly memory: WebAssembly.Memory;
  /** In floats. */
  readonly size: number;
}

/** One thread's view of a heap. */
export interface Bound {
  readonly floats: Float32Array;
  readonly kernels: Kernels;
}

/** The addon, if given, takes over the hot kernels. The rest stay in WebAssembly, on the same memory. */
export function bindHeap({ memory, size }: Heap, instance: WebAssembly.Instance, run?: NativeRun): Bound {
  const floats = new Float32Array(memory.buffer, RESERVED_BYTES, size);
  const native = run && size > 0 ? nativeKernels(run, floats) : undefined;
  return { floats, kernels: { ...(instance.exports as unknown as Kernels), ...native } };
}

/** What the module is instantiated with, for the thread of this number. */
export function importsFor({ memory, size }: Omit<Heap, "module">, thread = 0): WebAssembly.Imports {
  const above = RESERVED_BYTES + 64 * Math.ceil(size / 16);
  return { env: { memory }, memory: { PACKED: (thread === 0 ? RESERVED_BYTES : above) + (thread - 1) * PACKED_BYTES } };
}
