import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { show, suggest } from "../checks/words.js";
import { BUILTIN_TRANSFORMS } from "../transforms/catalog.js";
import { Transform, type TransformConfig } from "../transforms/transform.js";
import { loadModule } from "./load-file.js";
import { isPath, isSubclass } from "./sources.js";

const configSchema = z.strictObject({ name: z.string(), options: z.record(z.string(), z.unknown()).optional() });

/** A transform as it is, or the one that a `{ name, options }` describes. */
export async function resolveTransform(source: Transform | TransformConfig): Promise<Transform> {
  if (source instanceof Transform) return source;
  if (typeof source !== "object") {
    throw new InputError(
      `make: a transform is an object, such as new StepCounter(), or { name, options }, but got ${show(source)}.`,
    );
  }
  const { name, options } = parseOptions("make: a transform", configSchema, source);
  const found = isPath(name) ? (await loadModule(name)).default : BUILTIN_TRANSFORMS.get(name);
  if (isSubclass(found, Transform)) return new (found as new (options?: object) => Transform)(options);
  if (isPath(name))
    throw new InputError(`${name}: the default export must be a class that extends Transform, but is ${show(found)}.`);
  throw new InputError(`Unknown transform ${show(name)}. ${suggest(name, BUILTIN_TRANSFORMS.keys())}`);
}
