import { InputError, LockstepError, messageOf } from "../checks/errors.js";
import type { Arena, Kernels } from "./kernels.js";
import { MODULE_BASE64 } from "./module.generated.js";

const PAGE_BYTES = 65_536;
/** Kernels hold byte counts in signed 32-bit integers. */
const MOST_FLOATS = 2 ** 29 - PAGE_BYTES;
/** The module keeps its own data below the arena; assembly/memory.ts has the same number. */
const RESERVED_BYTES = 32_768;
/** A kernel may read, but never uses, a few values that lie past the end of an array. */
const OVERREAD_BYTES = 64;

let compiled: Promise<WebAssembly.Module> | undefined;

/** An arena of `size` floats on the WebAssembly SIMD kernels. */
export async function createWasmArena(size: number): Promise<Arena> {
  if (size > MOST_FLOATS) {
    const gib = (size / 2 ** 28).toFixed(1);
    throw new InputError(`A network must fit in 2 GiB, but this one needs ${gib} GiB. Use fewer or narrower layers.`);
  }
  const module = await (compiled ??= compile());
  const pages = Math.ceil((RESERVED_BYTES + 4 * size + OVERREAD_BYTES) / PAGE_BYTES);
  const memory = new WebAssembly.Memory({ initial: pages, maximum: pages });
  const { exports } = await WebAssembly.instantiate(module, { env: { memory } });
  const floats = new Float32Array(memory.buffer, RESERVED_BYTES, size);
  return { name: "wasm", floats, kernels: { ...exports } as unknown as Kernels };
}

async function compile(): Promise<WebAssembly.Module> {
  try {
    return await WebAssembly.compile(Uint8Array.from(atob(MODULE_BASE64), (letter) => letter.charCodeAt(0)));
  } catch (error) {
    throw new LockstepError(
      `Networks need WebAssembly with SIMD, which failed here (${messageOf(error)}). Use Node 20 or a current browser.`,
      { cause: error },
    );
  }
}
