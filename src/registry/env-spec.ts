import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { count, parseOptions } from "../checks/options.js";
import { quoteAll, show } from "../checks/words.js";
import { type EnvOptions, envOptionsSchema } from "../envs/description.js";
import { type Env, checkEnvArgument } from "../envs/env.js";
import { isList } from "../tensordict/tensor.js";
import type { TransformConfig } from "../transforms/transform.js";
import { BUILTIN_ENVS } from "./builtin.js";
import { decodeValue, encodeValue } from "./json-values.js";
import { type Located, codeOf, locate, sourceOf } from "./locate.js";
import { type Recipe, assemble, paramsOf, recipeOf, withParams } from "./recipe.js";
import { type Registration, getRegistration } from "./registry.js";
import { splitReference } from "./sources.js";
import { type TransformSource, flattenSources, storeTransform, transformsSchema, unwrap } from "./transforms.js";

const FORMAT_VERSION = 1;

/** How to make an environment, as plain data that JSON holds without loss. `make` takes it. */
export interface EnvSpec extends Omit<EnvOptions, "maxSteps" | "params"> {
  formatVersion: number;
  id: string;
  /** Where the rules are: an id, a path or a `module:name`. Null if nothing names them. */
  entry: string | null;
  rewardThreshold?: number;
  /** Null for no time limit. Absent if only an entry that is not loaded knows it. */
  maxSteps?: number | null;
  params: Record<string, unknown>;
  /** All of them, the default ones too. */
  transforms: TransformConfig[];
  /** The parts that are code, which data cannot hold: "entry", "transforms.0" and so on. `make` refuses such a spec. */
  fromCode: string[];
}

const schema = envOptionsSchema.extend({
  formatVersion: count,
  id: z.string().min(1),
  entry: z.string().nullable(),
  rewardThreshold: z.number().optional(),
  maxSteps: count.nullable().optional(),
  transforms: transformsSchema,
  fromCode: z.array(z.string()).default([]),
});

/** The spec of a registered id, or of an environment with the parameters and transforms that it has now. */
export function envSpec(source: string | Env): EnvSpec {
  if (typeof source === "string") return specOfId(source);
  checkEnvArgument("envSpec", source);
  const { base, transforms } = unwrap(source);
  const recipe = recipeOf(base);
  const { id, numEnvs, maxSteps } = base;
  const options = { ...recipe?.options, numEnvs, maxSteps, params: paramsOf(base) };
  return write({ id, entry: recipe && entryOf(recipe), rewardThreshold: recipe?.rewardThreshold }, options, transforms);
}

/** Whether `make` should read `source` as a spec. */
export function isEnvSpec(source: unknown): source is EnvSpec {
  return typeof source === "object" && source !== null && ("formatVersion" in source || "entry" in source);
}

/** The recipe that a spec describes. The defaults of its entry play no part, as the spec holds them already. */
export async function readEnvSpec(json: EnvSpec): Promise<Recipe> {
  if (typeof json.formatVersion === "number" && json.formatVersion > FORMAT_VERSION) {
    throw new InputError(
      `make: the spec has format version ${show(json.formatVersion)}, but this Lockstep reads up to ${FORMAT_VERSION}. Update lockstep-rl.`,
    );
  }
  const spec = parseOptions("make: the spec", schema, json);
  const { id, entry, rewardThreshold, maxSteps, params, transforms, fromCode } = spec;
  if (entry === null || fromCode.length > 0) {
    throw new InputError(
      `make: the spec of ${show(id)} lacks ${quoteAll(fromCode.length > 0 ? fromCode : ["entry"])}, which was code ` +
        "and so could not be stored. Register the environment, and name each transform of your own by its file's path.",
    );
  }
  const common = Object.entries(spec).filter(([name]) => Object.hasOwn(envOptionsSchema.shape, name));
  const options = {
    ...Object.fromEntries(common),
    maxSteps: maxSteps === null ? Infinity : maxSteps,
  };
  const recipe = { ...(await locate(entry, "export")), id, rewardThreshold, options };
  return withParams({ ...recipe, transforms: flattenSources(transforms) }, decodeValue(params) as EnvSpec["params"]);
}

/** What one copy of a registered environment is like before its transforms, if that is known without loading it. */
export function peek(
  registration: Registration,
): Pick<Env, "observationSpec" | "actionSpec" | "maxSteps" | "groups"> | undefined {
  const code = codeOf(registration);
  if (!code) return undefined;
  try {
    const { numEnvs, params } = registration.defaults;
    const options = { numEnvs: Object.values(params ?? {}).some(isList) ? numEnvs : 1 };
    const env = assemble(withParams({ code, options, transforms: [] }, params));
    const { observationSpec, actionSpec, maxSteps, groups } = env;
    env.close();
    return { observationSpec, actionSpec, maxSteps, groups };
  } catch {
    // One faulty environment must not hide the others from a listing. `make` and `checkEnv` tell what is wrong.
    return undefined;
  }
}

function specOfId(text: string): EnvSpec {
  if (splitReference(text).module !== undefined) {
    throw new InputError(
      `envSpec: ${show(text)} names a module, which only make loads. Write envSpec(await make(...)).`,
    );
  }
  const registration = getRegistration(text);
  const { id, rewardThreshold, defaults } = registration;
  const { transforms = [], numEnvs = 1, maxSteps = peek(registration)?.maxSteps, params } = defaults;
  return write({ id, entry: entryOf({ registration }), rewardThreshold }, { numEnvs, maxSteps, params }, transforms);
}

/** The name of the rules that holds in the most places. A bare id holds wherever it is registered. */
export function entryOf({ registration, source }: Partial<Located>): string | undefined {
  if (!registration) return source;
  const { id, entry } = registration;
  const builtin = BUILTIN_ENVS.find((env) => env.entry === entry);
  return builtin?.id ?? source ?? sourceOf(registration) ?? (typeof entry === "string" ? entry : id);
}

function write(
  { entry, ...head }: { id: string; entry?: string; rewardThreshold?: number },
  options: Omit<EnvOptions, "params"> & Partial<Pick<EnvSpec, "params">>,
  transforms: readonly TransformSource[],
): EnvSpec {
  const stored = transforms.map(storeTransform);
  const fromCode = stored.flatMap(({ isCode }, k) => (isCode ? [`transforms.${k}`] : []));
  if (entry === undefined) fromCode.unshift("entry");
  const maxSteps = options.maxSteps === Infinity ? null : options.maxSteps;
  const data = { formatVersion: FORMAT_VERSION, ...head, entry: entry ?? null, ...options, maxSteps };
  const plain = encodeValue({ ...data, params: options.params ?? {} }, () => fromCode.push("params")) as EnvSpec;
  return { ...plain, transforms: stored.map(({ config }) => config), fromCode };
}
