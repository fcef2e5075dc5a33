import type { Arena, Offset } from "./kernels.js";
import { createWasmArena } from "./wasm.js";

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

  /** An arena that holds all that was reserved. */
  create(): Promise<Arena> {
    return createWasmArena(this.size);
  }
}
