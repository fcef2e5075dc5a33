import type { NativeRun } from "./commands.js";

/** The functions of a built addon, by their paths' names. */
export function openAddon(file: string): Record<string, NativeRun> {
  const module = { exports: {} };
  process.dlopen(module, file);
  return module.exports;
}
