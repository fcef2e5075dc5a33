import { InputError, LockstepError, messageOf } from "../checks/errors.js";
import { importInNode, isNode } from "../checks/platform.js";
import { quoteAll, show } from "../checks/words.js";
import type * as NodePart from "./addon.js";
import type { NativeRun } from "./commands.js";
import type { Arena } from "./kernels.js";

/** The addon's instruction sets. Each rounds in its own way. */
const PATHS = ["avx512", "avx2", "portable"];
const SETTINGS = ["wasm", "native", ...PATHS];

/** The kernels that a process uses, and why. */
export interface KernelChoice {
  readonly name: Arena["name"];
  readonly addon?: { readonly file: string; readonly path: string; readonly run: NativeRun };
  /** Reads on from "because". */
  readonly reason: string;
}

let chosen: Promise<KernelChoice> | undefined;

/** Native kernels if they can be had, building them if need be, unless LOCKSTEP_KERNELS says otherwise. */
export function chooseKernels(): Promise<KernelChoice> {
  return (chosen ??= isNode()
    ? choose(process.env.LOCKSTEP_KERNELS)
    : Promise.resolve({ name: "wasm", reason: "this is not Node" }));
}

/** As in "native kernels (avx2)". Kernels that round differently are described differently. */
export function describeKernels({ name, addon }: KernelChoice): string {
  if (!addon) return `${name} kernels`;
  // Whether the portable path fuses a product and a sum depends on the processor's family.
  return `${name} kernels (${addon.path}${addon.path === "portable" ? `, ${process.arch}` : ""})`;
}

/** The kernels for a value of LOCKSTEP_KERNELS. */
export async function choose(given = ""): Promise<KernelChoice> {
  const setting = given.trim().toLowerCase();
  const forced = `LOCKSTEP_KERNELS is ${show(given)}`;
  if (setting === "wasm") return { name: "wasm", reason: forced };
  if (setting !== "" && !SETTINGS.includes(setting)) {
    throw new InputError(
      `LOCKSTEP_KERNELS must be one of ${quoteAll(SETTINGS)}, but is ${show(given)}. Unset it to let Lockstep choose.`,
    );
  }
  try {
    const { file, paths } = await (await importInNode<typeof NodePart>("../kernels/addon.js")).loadAddon();
    const path = PATHS.includes(setting) ? setting : Object.keys(paths)[0];
    if (!Object.hasOwn(paths, path)) throw new Error(`this processor runs only ${quoteAll(Object.keys(paths))}`);
    const reason = setting === "" ? "they are the fastest that this processor runs" : forced;
    return { name: "native", addon: { file, path, run: paths[path] }, reason };
  } catch (error) {
    if (setting === "") return { name: "wasm", reason: messageOf(error) };
    throw new LockstepError(`${forced}, but ${messageOf(error)}. Unset it to use WebAssembly.`, { cause: error });
  }
}
