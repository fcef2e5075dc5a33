import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { show } from "../checks/words.js";
import type { AnyDefinition } from "../envs/defined-env.js";
import { type EnvOptions, envOptionsSchema } from "../envs/description.js";
import { Env } from "../envs/env.js";
import { BUILTIN_ENVS, type EnvClass } from "./builtin.js";
import { type Caller, callerOf } from "../checks/stack-frames.js";
import { type Id, formatId, parseId, unknownId, versionsOf } from "./ids.js";
import { loadModule, loadPackage } from "./load-file.js";
import { anchor, isPath, isSubclass, joinReference, splitReference } from "./sources.js";
import { type TransformSource, flattenSources, transformsSchema } from "./transforms.js";

/** An environment's rules, loaded. */
export type EnvCode = AnyDefinition | EnvClass;

/**
 * What an id stands for: a definition, a subclass of `Env`, another id, or one of these that loads on first use:
 * `"./file.ts:Export"`, `"package:Export"`, or a function such as `() => import("./file.js")`.
 */
export type EnvEntry = EnvCode | string | (() => Promise<EnvCode | { default: EnvCode }>);

/** What `make` uses where its caller says nothing. */
export interface Defaults extends Pick<EnvOptions, "numEnvs" | "maxSteps"> {
  params?: Readonly<Record<string, unknown>>;
  /** They come before those given to `make`. A `{ name, options }` is made afresh for each environment. */
  transforms?: readonly TransformSource[];
}

export interface RegisterOptions extends Defaults {
  /** The mean return at which the task counts as solved. */
  rewardThreshold?: number;
  /** Allows an id that is registered already. */
  replace?: boolean;
}

export interface Registration extends Id {
  readonly id: string;
  /** A string is a `module:Export`, with a path that does not depend on the working directory. */
  readonly entry: EnvEntry;
  readonly defaults: Defaults;
  readonly rewardThreshold?: number;
  readonly builtin?: boolean;
  readonly caller?: Caller;
  /** The number of the load that was under way when it was registered, if one was. */
  readonly turn?: number;
  /** The module whose loading registers it, if `make` or a command has loaded one. */
  module?: string;
}

const schema = z.strictObject({
  numEnvs: envOptionsSchema.shape.numEnvs.unwrap().optional(),
  maxSteps: envOptionsSchema.shape.maxSteps,
  params: envOptionsSchema.shape.params,
  transforms: transformsSchema,
  rewardThreshold: z.number().optional(),
  replace: z.boolean().default(false),
});

const registry = new Map<string, Registration>(
  BUILTIN_ENVS.map(({ id, entry, rewardThreshold }) => [
    id,
    { ...idOf(id), id, entry, rewardThreshold, defaults: {}, builtin: true },
  ]),
);
const loads = { begun: 0, running: 0 };

/** Gives an environment an id, `Name-vN` or `namespace/Name-vN`, and defaults. Paths start at the calling file. */
export function register(id: string, entry: EnvEntry, options?: RegisterOptions): void {
  const parts = idOf(id);
  const where = `register ${show(id)}`;
  const { replace, rewardThreshold, ...given } = parseOptions(where, schema, options);
  const caller = callerOf(register);
  const defaults = { ...given, transforms: flattenSources(given.transforms, caller?.folder) };
  const own = {
    ...parts,
    id: formatId(parts),
    rewardThreshold,
    caller,
    turn: loads.running > 0 ? loads.begun : undefined,
  };
  const registration = { ...own, ...follow(where, entry, defaults, caller) };

  const old = registry.get(own.id);
  // A file that the program has imported runs once more when `make` loads it.
  if (old?.caller && old.caller.place === caller?.place && own.turn && old.turn !== own.turn) return;
  if (old && !replace) {
    const place = old.caller ? ` (at ${old.caller.place})` : "";
    throw new InputError(`${where}: that id is registered already${place}. Choose another, or pass { replace: true }.`);
  }
  const rival = versionsOf(parts, registrations()).find(
    ({ version }) => (version === undefined) !== (parts.version === undefined),
  );
  if (rival) {
    throw new InputError(
      `${where}: ${show(rival.id)} is registered, and an id with no version means the latest one. ` +
        "Give both a version, or choose another name.",
    );
  }
  registry.set(own.id, registration);
}

/** Every id: those with no namespace first, then by namespace, name and version. */
export function registeredIds(): string[] {
  return registrations().map(({ id }) => id);
}

export function registrations(): Registration[] {
  const compare = (a = "", b = ""): number => Number(a > b) - Number(a < b);
  return [...registry.values()].sort(
    (a, b) => compare(a.namespace, b.namespace) || compare(a.name, b.name) || (a.version ?? 0) - (b.version ?? 0),
  );
}

/** The registration of an id or, if it has no version, of the latest. */
export function findRegistration(text: string): Registration | undefined {
  const id = parseId(text);
  if (!id) return undefined;
  return id.version === undefined ? versionsOf(id, registrations()).at(-1) : registry.get(formatId(id));
}

export function getRegistration(text: string): Registration {
  const found = findRegistration(text);
  if (found) return found;
  throw unknownId(text, registrations());
}

/** Loads a file or a package, and notes it on whatever it registers. */
export async function loadRegistering(module: string, folder?: string): Promise<Record<string, unknown>> {
  const turn = ++loads.begun;
  loads.running++;
  try {
    const exports = await (isPath(module) ? loadModule(module) : loadPackage(module, folder));
    // Of modules that load side by side, it is not known which registered what.
    const alone = loads.running === 1 && loads.begun === turn;
    for (const found of registry.values()) if (alone && found.turn === turn) found.module = anchor(module);
    return exports;
  } finally {
    loads.running--;
  }
}

export function isEnvCode(value: unknown): value is EnvCode {
  return isSubclass(value, Env) || (typeof value === "object" && value !== null && !(value instanceof Env));
}

/** `given` laid over `defaults`: parameter by parameter, and with its transforms last. */
export function overlay<T extends Defaults>(defaults: Defaults, given: T): Defaults & T {
  const defined = <O extends object>(record?: O): O =>
    Object.fromEntries(Object.entries(record ?? {}).filter(([, value]) => value !== undefined)) as O;
  return {
    ...defined(defaults),
    ...defined(given),
    params: { ...defaults.params, ...defined(given.params) },
    transforms: [...(defaults.transforms ?? []), ...(given.transforms ?? [])],
  };
}

function follow(
  where: string,
  entry: unknown,
  defaults: Defaults,
  caller?: Caller,
): Pick<Registration, "entry" | "defaults"> {
  if (typeof entry === "string") {
    const { module, name } = splitReference(entry);
    if (module !== undefined) return { entry: joinReference(anchor(module, caller?.folder), name), defaults };
    const base = getRegistration(entry);
    return { entry: base.entry, defaults: overlay(base.defaults, defaults) };
  }
  if (typeof entry === "function" || (isEnvCode(entry) && "step" in entry))
    return { entry: entry as EnvEntry, defaults };
  throw new InputError(
    `${where}: the entry must be a defineEnv({ ... }), a class that extends Env, an id, "./file.ts:Export" or ` +
      `() => import("./file.js"), but got ${entry instanceof Env ? "an environment that is made already" : show(entry)}.`,
  );
}

function idOf(text: unknown): Id {
  const id = parseId(text);
  if (id) return id;
  throw new InputError(
    `register: an id reads "Name-v0" or "namespace/Name-v0", in up to 200 letters, digits, "_", "-" and ".", but got ${show(text)}.`,
  );
}
