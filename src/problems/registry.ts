import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { quoteAll, show } from "../checks/words.js";
import { Env } from "../envs/env.js";
import { type Caller, callerOf } from "../checks/stack-frames.js";
import { type Id, formatId, parseId, versionsOf } from "../registry/ids.js";
import { type EnvSource, make } from "../registry/make.js";
import { findRegistration, loadRegistering } from "../registry/registry.js";
import { anchor, isSubclass, splitReference } from "../registry/sources.js";
import {
  type FunctionOptimizable,
  type OptEnv,
  type SingleOptimizable,
  isFunctionOptimizable,
  isSingleOptimizable,
} from "./contract.js";
import { notAProblem } from "./optimize.js";
import { Problem } from "./problem.js";
import { Rosenbrock } from "./rosenbrock.js";

/** What {@link makeProblem} gives. The type guards tell which kind it is. */
export type AnyProblem = (Problem & (SingleOptimizable | FunctionOptimizable)) | OptEnv;

export type ProblemClass = new (options: never) => AnyProblem;

/** A class, or what loads one on first use: `"./file.ts:Export"`, `"package:Export"` or `() => import("./file.js")`. */
export type ProblemEntry = ProblemClass | string | (() => Promise<ProblemClass | { default: ProblemClass }>);

type Options = Readonly<Record<string, unknown>>;

interface Registration extends Id {
  readonly entry: ProblemEntry;
  readonly defaults: Options;
  readonly caller?: Caller;
}

const registry = new Map<string, Registration>([
  ["Rosenbrock-v0", { name: "Rosenbrock", version: 0, entry: Rosenbrock, defaults: {} }],
]);
const schema = z.strictObject({
  options: z.record(z.string(), z.unknown()).default({}),
  replace: z.boolean().default(false),
});

/** Gives a problem an id, and default `options` for its constructor. One that is an environment too needs only `register`. */
export function registerProblem(
  id: string,
  entry: ProblemEntry,
  options?: { options?: Options; replace?: boolean },
): void {
  const where = `registerProblem ${show(id)}`;
  const parts = parseId(id);
  if (!parts) throw new InputError(`${where}: an id reads "Name-v0" or "namespace/Name-v0".`);
  const { options: defaults, replace } = parseOptions(where, schema, options);
  if (typeof entry !== "function" && (typeof entry !== "string" || splitReference(entry).module === undefined))
    throw new InputError(
      `${where}: the entry must be a class, "./file.ts:Export" or () => import("./file.js"), but got ${show(entry)}.`,
    );
  const caller = callerOf(registerProblem);
  const old = registry.get(formatId(parts));
  // A file that the program has imported runs once more when `makeProblem` loads it.
  const isRepeat = old?.caller !== undefined && old.caller.place === caller?.place;
  if (findRegistration(id) || (old && !replace && !isRepeat))
    throw new InputError(
      `${where}: that id is registered already. Choose another${old ? ", or pass { replace: true }" : ""}.`,
    );
  registry.set(formatId(parts), { ...parts, entry, defaults, caller });
}

/** The ids of `registerProblem`, in order. */
export function registeredProblems(): string[] {
  return [...registry.keys()].sort();
}

/**
 * Makes a problem from an id, a class, a file's path or a `module:name`. `options` go to its constructor or, for one that
 * is an environment too, to `make`.
 */
export async function makeProblem(source: string | ProblemClass, options: Options = {}): Promise<AnyProblem> {
  const { found, defaults } = await findProblem(source);
  const given = { ...defaults, ...options };
  let problem: Problem | Env;
  if (isSubclass(found, Problem)) problem = new (found as new (options: Options) => Problem)(given);
  else if (isSubclass(found, Env)) problem = await make(found as EnvSource, given);
  else if (typeof source === "string" && found === undefined && isEnvId(source)) problem = await make(source, given);
  else if (found === undefined)
    throw new InputError(
      `Unknown problem ${show(source)}. Known: ${quoteAll(registeredProblems())}, and environments that are problems too.`,
    );
  else throw new InputError(`makeProblem: expected a class that extends Problem or Env, but got ${show(found)}.`);
  if (isSingleOptimizable(problem) || isFunctionOptimizable(problem)) return problem as AnyProblem;
  problem.close();
  throw notAProblem("makeProblem", problem);
}

/** Whether `source` names a problem that is no environment. */
export async function isPureProblem(source: string): Promise<boolean> {
  return isSubclass((await findProblem(source)).found, Problem);
}

const isEnvId = (source: string): boolean => findRegistration(splitReference(source).name ?? "") !== undefined;

async function findProblem(source: unknown): Promise<{ found: unknown; defaults?: Options }> {
  if (typeof source !== "string") return { found: source };
  const { module, name = "default" } = splitReference(source);
  const exports = module === undefined ? {} : await loadRegistering(module);
  const id = parseId(name);
  const registration =
    id && (id.version === undefined ? versionsOf(id, [...registry.values()]).at(-1) : registry.get(formatId(id)));
  if (Object.hasOwn(exports, name) || !registration)
    return { found: Object.hasOwn(exports, name) ? exports[name] : undefined };
  return { found: await load(registration), defaults: registration.defaults };
}

async function load({ entry, caller }: Registration): Promise<unknown> {
  if (typeof entry === "string") {
    const { module = entry, name = "default" } = splitReference(entry);
    return (await loadRegistering(anchor(module, caller?.folder), caller?.folder))[name] ?? null;
  }
  if (isSubclass(entry, Problem) || isSubclass(entry, Env) || /^class\b/.test(String(entry))) return entry;
  const loaded = await (entry as Exclude<ProblemEntry, string | ProblemClass>)();
  return "default" in loaded ? loaded.default : loaded;
}
