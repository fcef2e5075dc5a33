import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { importInNode, isNode } from "../checks/platform.js";
import { show, suggest } from "../checks/words.js";
import type { Env } from "../envs/env.js";
import { BUILTIN_TRANSFORMS, OPTIONAL_TRANSFORMS } from "../transforms/catalog.js";
import { Compose, markInstalled } from "../transforms/compose.js";
import { Transform, type TransformConfig } from "../transforms/transform.js";
import { TransformedEnv } from "../transforms/transformed-env.js";
import { decodeValue, encodeValue } from "./json-values.js";
import { loadModule } from "./load-file.js";
import { anchor, isPath, isSubclass } from "./sources.js";

export type TransformSource = Transform | TransformConfig;

export const transformsSchema = z.array(z.custom<TransformSource>()).default([]);

const DEEPEST = 32;
const configSchema = z.strictObject({ name: z.string(), options: z.record(z.string(), z.unknown()).optional() });
const composeSchema = z.strictObject({ transforms: transformsSchema });

/** What each transform from a user's file was made of. Its class does not know its path. */
const fileConfigs = new WeakMap<Transform, TransformConfig>();

/** Checks a list, puts the members of each Compose in its place, and makes paths start at `folder`. */
export function flattenSources(sources: readonly unknown[], folder?: string, depth = 0): TransformSource[] {
  if (depth > DEEPEST) throw new InputError(`Compose: lists may be nested ${DEEPEST} deep, but these go deeper.`);
  return sources.flatMap((source): TransformSource[] => {
    if (source instanceof Compose) return [...source];
    if (source instanceof Transform) return [source as Transform];
    if (typeof source !== "object") {
      throw new InputError(
        `make: a transform is an object, such as new StepCounter(), or { name, options }, but got ${show(source)}.`,
      );
    }
    const { name, options } = parseOptions("make: a transform", configSchema, source);
    if (name !== "Compose") return [{ name: anchor(name, folder), options }];
    return flattenSources(parseOptions(name, composeSchema, options).transforms, folder, depth + 1);
  });
}

/** Makes each Compose among `sources` refuse changes, which the environment that took its members would not see. */
export function sealLists(sources: readonly TransformSource[] = []): void {
  markInstalled(sources.filter((source) => source instanceof Transform));
}

/** Loads what a transform needs, and returns a function that gives it: as it is, or afresh from `{ name, options }`. */
export async function transformMaker(source: TransformSource): Promise<() => Transform> {
  if (source instanceof Transform) return () => source;
  const { name, options } = source;
  if (!isPath(name)) {
    if (name === "VisionEmbedding" && isNode()) await importInNode("../vision/index.js");
    if (isSubclass(classOf(name), Transform)) return () => construct(classOf(name), options);
    throw new InputError(
      `Unknown transform ${show(name)}. ${suggest(name, ["Compose", ...BUILTIN_TRANSFORMS.keys(), ...OPTIONAL_TRANSFORMS.keys()])}`,
    );
  }
  const found = (await loadModule(name)).default;
  if (!isSubclass(found, Transform)) {
    throw new InputError(`${name}: the default export must be a class that extends Transform, but is ${show(found)}.`);
  }
  return () => {
    const transform = construct(found, options);
    fileConfigs.set(transform, source);
    return transform;
  };
}

function classOf(name: string): unknown {
  return BUILTIN_TRANSFORMS.get(name) ?? OPTIONAL_TRANSFORMS.get(name);
}

/** A transform of the class `found`, from options that may have come through JSON. */
export function construct(found: unknown, options: object | undefined): Transform {
  return new (found as new (options: unknown) => Transform)(decodeValue(options));
}

/** A transform as JSON data, and whether that fails to remake it: its class has no name, or its options hold code. */
export function storeTransform(source: TransformSource): { config: TransformConfig; isCode: boolean } {
  const live = source instanceof Transform;
  const { name, options } = live ? (fileConfigs.get(source) ?? source.toJSON()) : source;
  let isCode = live && !isPath(name) && classOf(name) !== source.constructor;
  const encoded = encodeValue(options, () => (isCode = true)) as object | undefined;
  // A user's constructor may tell no options from empty ones.
  return { config: encoded === undefined && isPath(name) ? { name } : { name, options: encoded ?? {} }, isCode };
}

/** Whether a transform writes a log, which only the environment that it was given to may do. */
export function isMonitor(source: TransformSource): boolean {
  const Monitor = BUILTIN_TRANSFORMS.get("Monitor");
  return source.name === "Monitor" || (typeof Monitor === "function" && source instanceof Monitor);
}

/** An environment under all its transforms, and those, nearest first. */
export function unwrap(env: Env): { base: Env; transforms: Transform[] } {
  if (!(env instanceof TransformedEnv)) return { base: env, transforms: [] };
  const { base, transforms } = unwrap(env.base);
  return { base, transforms: [...transforms, ...env.transforms] };
}
