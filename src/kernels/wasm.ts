import { InputError, LockstepError, messageOf } from "../checks/errors.js";
import { type Heap, PACKED_BYTES, RESERVED_BYTES } from "./heap.js";
import { MODULE_BASE64, SHARED_MODULE_BASE64 } from "./module.generated.js";

const PAGE_BYTES = 65_536;
/** Kernels hold byte counts in signed 32-bit integers. */
const MOST_FLOATS = 2 ** 29 - 16 * PAGE_BYTES;
/** A kernel may read, but never uses, a few values that lie past the end of an array. */
const OVERREAD_BYTES = 64;

const compiled = new Map<boolean, Promise<WebAssembly.Module>>();

/** Zeroed memory for `size` floats and for `threads` threads. Only with several is it shared, which a page may forbid. */
export async function createHeap(size: number, threads: number): Promise<Heap> {
  if (size > MOST_FLOATS) {
    const gib = (size / 2 ** 28).toFixed(1);
    throw new InputError(`A network must fit in 2 GiB, but this one needs ${gib} GiB. Use fewer or narrower layers.`);
  }
  const shared = threads > 1;
  const module = compiled.get(shared) ?? compile(shared ? SHARED_MODULE_BASE64 : MODULE_BASE64);
  compiled.set(shared, module);
  const pages = Math.ceil((RESERVED_BYTES + 4 * size + 2 * OVERREAD_BYTES + (threads - 1) * PACKED_BYTES) / PAGE_BYTES);
  return { module: await module, memory: new WebAssembly.Memory({ initial: pages, maximum: pages, shared }), size };
}

async function compile(base64: string): Promise<WebAssembly.Module> {
  try {
    return await WebAssembly.compile(Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0)));
  } catch (error) {
    throw new LockstepError(
      `Networks need WebAssembly with SIMD, which failed here (${messageOf(error)}). Use Node 20 or a current browser.`,
      { cause: error },
    );
  }
}
