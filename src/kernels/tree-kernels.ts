import { LockstepError, messageOf } from "../checks/errors.js";
import { importsFor } from "./heap.js";
import { MODULE_BASE64 } from "./module.generated.js";

/** Where an array starts in the kernels' memory, counted in bytes. */
export type Address = number;

/**
 * Work on a sum tree whose nodes' children fill one cache line: sixteen float32 leaves, or eight float64 sums. `indices`
 * are int32 and `points` float64. Both need room for `count` values rounded up to a multiple of four.
 */
export interface TreeKernels {
  /** For each index of a leaf in turn, writes the sum of its line of leaves. */
  sumLeaves(sums: Address, leaves: Address, indices: Address, count: number): void;

  /** Turns indices in the level `below` into those of their parents, and sums each parent afresh. */
  sumNodes(sums: Address, below: Address, indices: Address, count: number): void;

  /** Sets each start to the total of the sums before it, and returns the total of all. */
  accumulate(starts: Address, sums: Address, count: number): number;

  /** Finds the last of `width` starts, a power of two, that each point reaches, and takes that start off the point. */
  searchStarts(starts: Address, width: number, points: Address, indices: Address, count: number): void;

  /** Brings the children of nodes into the cache. The result only keeps the reads from being optimised away. */
  touchLines(lines: Address, indices: Address, count: number): number;

  /** Moves each index to the child in whose share its point lies, and takes the earlier children off the point. */
  descendNodes(sums: Address, points: Address, indices: Address, count: number): void;

  /** Moves each index to the leaf in whose share its point lies. */
  descendLeaves(leaves: Address, points: Address, indices: Address, count: number): void;

  /** Raises float64 values from 0 to 2⁹⁰⁰ to a power from 0 to 1, in place, to about nine digits. */
  raise(values: Address, count: number, exponent: number): void;
}

const PAGE_BYTES = 65_536;
/** The module keeps its own data below this. */
export const FIRST_ADDRESS: Address = PAGE_BYTES;

let compiled: WebAssembly.Module | undefined;

/** Zeroed memory up to the address `end`, with the kernels that work on it. Unlike an arena, it is there at once. */
export function createTreeKernels(end: Address): { buffer: ArrayBuffer; kernels: TreeKernels } {
  const pages = Math.ceil(end / PAGE_BYTES);
  try {
    compiled ??= new WebAssembly.Module(Uint8Array.from(atob(MODULE_BASE64), (letter) => letter.charCodeAt(0)));
    const memory = new WebAssembly.Memory({ initial: pages, maximum: pages });
    const { exports } = new WebAssembly.Instance(compiled, importsFor({ memory, size: 0 }));
    return { buffer: memory.buffer, kernels: { ...exports } as unknown as TreeKernels };
  } catch (error) {
    throw new LockstepError(
      `Priorities and slices need WebAssembly with SIMD, which failed here (${messageOf(error)}). Use Node 20 or a ` +
        "current browser, or lower the capacity.",
      { cause: error },
    );
  }
}
