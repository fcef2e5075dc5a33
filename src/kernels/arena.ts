import { InputError } from "../checks/errors.js";
import { importInNode, isNode } from "../checks/platform.js";
import { asideOn } from "./aside.js";
import { type KernelChoice, chooseKernels } from "./choice.js";
import { bindHeap, importsFor } from "./heap.js";
import type { Arena, Offset } from "./kernels.js";
import { LEAST_WORK, partialFloats, splitKernels } from "./split.js";
import type * as Threads from "./team.js";
import { createHeap } from "./wasm.js";

const CACHE_LINE_FLOATS = 16;

/** Places arrays in an arena before it exists: an arena never grows, because growth would detach its views. */
export class ArenaPlan {
  private size = 0;

  /** Sets `count` floats aside, starting on a cache line. */
  reserve(count: number): Offset {
    const offset = this.size;
    this.size += Math.ceil(count / CACHE_LINE_FLOATS) * CACHE_LINE_FLOATS;
    return offset;
  }

  /** An arena that holds all that was reserved, on the kernels of this process. */
  async create(threads = 1): Promise<Arena> {
    return createArena(this.size, await chooseKernels(), threads);
  }
}

/** Zeroed memory for `size` floats, on the given kernels. */
export async function createArena(
  size: number,
  { name, addon }: Omit<KernelChoice, "reason">,
  threads = 1,
): Promise<Arena> {
  if (threads > 1 && !isNode()) throw new InputError(`"threads" needs Node. In a page, leave it out.`);
  const heap = await createHeap(size + partialFloats(threads), threads);
  const own = bindHeap(heap, await WebAssembly.instantiate(heap.module, importsFor(heap)), addon?.run);
  if (threads === 1) return { name, threads, ...own };
  const { joinTeam } = await importInNode<typeof Threads>("../kernels/team.js");
  const team = joinTeam(heap, own, threads, addon && { file: addon.file, path: addon.path });
  return {
    name,
    threads,
    floats: own.floats,
    kernels: splitKernels(own.kernels, team, threads, size, LEAST_WORK[name]),
    aside: asideOn(team, own.kernels, threads, LEAST_WORK[name]),
    release: team.leave,
  };
}
