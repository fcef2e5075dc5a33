import { InputError } from "../checks/errors.js";
import { anchorPath } from "../checks/paths.js";
import { show } from "../checks/words.js";

const SCRIPT = /\.(?:[cm]?[jt]sx?|xml|mjcf|urdf)$/i;

/** Whether `path` is that of a physics model, which stands for a scene with no hooks. */
export function isModel(path: string): boolean {
  return /\.(?:xml|mjcf|urdf)$/i.test(path);
}

/** Whether `name` is a file's path or URL, and not an id. */
export function isPath(name: string): boolean {
  return /^(?:\.{1,2}[\\/]|[\\/]|[a-z]:[\\/]|file:)/i.test(name) || SCRIPT.test(name);
}

/** Whether `source` names an environment that Python runs. */
export function isPython(source: unknown): source is `py:${string}` {
  return typeof source === "string" && source.startsWith("py:");
}

export function isSubclass(value: unknown, base: abstract new (...args: never[]) => unknown): boolean {
  return typeof value === "function" && value.prototype instanceof base;
}

/** Splits `module:name`. The colon of a drive letter, of `file:` or within a file's path divides nothing. */
export function splitReference(text: string): { module?: string; name?: string } {
  if (isPython(text)) return { name: text };
  const start = /^(?:file:(?:\/+[a-z]:)?|[a-z]:[\\/])/i.exec(text)?.[0].length ?? 0;
  const at = text.lastIndexOf(":");
  if (at < start || SCRIPT.test(text)) return isPath(text) ? { module: text } : { name: text };
  const [module, name] = [text.slice(0, at), text.slice(at + 1)];
  if (module !== "" && name !== "") return { module, name };
  throw new InputError(`${show(text)} must have a module before its colon and a name after, as in "./envs.ts:My-v0".`);
}

export function joinReference(module: string | undefined, name: string | undefined): string {
  return [module, name].filter((part) => part !== undefined).join(":");
}

/** A module's name that no longer depends on `folder`, by default the working directory. */
export function anchor(module: string, folder?: string): string {
  return isPath(module) ? anchorPath(module, folder) : module;
}
