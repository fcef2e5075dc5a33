import { InputError } from "../checks/errors.js";
import { quoteAll, show } from "../checks/words.js";
import { Env } from "../envs/env.js";
import { loadingOf } from "../envs/loading.js";
import { isPlainObject } from "../tensordict/tensordict.js";
import {
  type EnvCode,
  type Registration,
  findRegistration,
  getRegistration,
  isEnvCode,
  loadRegistering,
  registrations,
} from "./registry.js";
import { locatePython } from "./python.js";
import { anchor, isPython, joinReference, splitReference } from "./sources.js";

/** An environment's rules, and how they were found. */
export interface Located {
  readonly code: EnvCode;
  readonly registration?: Registration;
  /** What names the same environment, with its defaults, in another process and directory. */
  readonly source?: string;
  /** Replaces the id that the rules give themselves. */
  readonly id?: string;
}

/**
 * Finds what an id, a path or a `module:name` stands for.
 *
 * @param prefer - What `name` means if the module both registers and exports it.
 */
export async function locate(source: unknown, prefer: "id" | "export" = "id"): Promise<Located> {
  const located = await find(source, prefer);
  await loadingOf(located.code).prepare?.();
  return located;
}

async function find(source: unknown, prefer: "id" | "export"): Promise<Located> {
  if (typeof source !== "string") return { code: checkCode("make: the environment", source) };
  if (isPython(source)) return locatePython(source);
  const { module, name } = splitReference(source);
  if (module === undefined) return fromRegistry(getRegistration(source));
  const exports = await loadRegistering(module);
  const path = anchor(module);
  if (name !== undefined) {
    const isId = !Object.hasOwn(exports, name) || (prefer === "id" && findRegistration(name)?.module === path);
    if (isId) return fromRegistry(getRegistration(name), path);
  }
  return { code: pickExport(module, exports, name), source: joinReference(path, name) };
}

/** Runs the module of a `module:id`, so that the id and its defaults are known. Other sources need nothing. */
export async function loadSource(source: unknown, folder?: string): Promise<void> {
  const { module, name } = typeof source === "string" ? splitReference(source) : {};
  if (module !== undefined && name !== undefined) await loadRegistering(module, folder);
}

/** What names a registration in another process, if anything does. */
export function sourceOf({ id, builtin, module }: Registration): string | undefined {
  return builtin ? id : module && joinReference(module, id);
}

/** A registration's rules, unless they have yet to be loaded. */
export function codeOf({ entry }: Registration): EnvCode | undefined {
  return isEnvCode(entry) ? entry : undefined;
}

async function fromRegistry(registration: Registration, module = registration.module): Promise<Located> {
  return { code: await loadEntry(registration), registration, source: sourceOf({ ...registration, module }) };
}

async function loadEntry({ id, entry, caller }: Registration): Promise<EnvCode> {
  if (isEnvCode(entry)) return entry;
  if (typeof entry === "string") {
    const { module = entry, name } = splitReference(entry);
    return pickExport(module, await loadRegistering(module, caller?.folder), name);
  }
  const loaded: unknown = await entry();
  const isModule = typeof loaded === "object" && loaded !== null && !("step" in loaded);
  if (isModule) return pickExport(`${id}: the module of its entry`, loaded as Record<string, unknown>);
  return checkCode(`${id}: what its entry returns`, loaded);
}

function pickExport(module: string, exports: Record<string, unknown>, name = "default"): EnvCode {
  const subject = name === "default" ? "default export" : `export ${show(name)}`;
  const found = Object.hasOwn(exports, name) ? exports[name] : undefined;
  // A CommonJS file that exports nothing has an empty object for its default.
  const isEmpty = isPlainObject(found) && Object.keys(found).length === 0;
  if (found !== undefined && !isEmpty) return checkCode(`${module}: the ${subject}`, found);
  const names = Object.keys(exports).filter((other) => other !== name);
  const own = registrations().find((other) => other.module === anchor(module));
  const remedy = own
    ? `Name an id that it registers, as in ${show(`${module}:${own.id}`)}.`
    : `Write "export ${name === "default" ? name : `const ${name} =`} defineEnv({ ... })".`;
  throw new InputError(`${module} has no ${subject} (it exports ${quoteAll(names)}). ${remedy}`);
}

function checkCode(subject: string, found: unknown): EnvCode {
  if (isEnvCode(found)) return found;
  const got = found instanceof Env ? "an environment that is made already" : show(found);
  throw new InputError(`${subject} must be a defineEnv({ ... }) or a class that extends Env, but is ${got}.`);
}
