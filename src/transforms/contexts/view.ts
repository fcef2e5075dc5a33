import * as z from "zod";
import { show } from "../../checks/words.js";
import type { Param } from "../../envs/params.js";
import { BoxSpec } from "../../specs/box.js";
import { isFloat } from "../../tensordict/dtype.js";
import type { TransformHooks, Layer } from "../layer.js";
import { type FeatureSpace, fault } from "./context-set.js";

/** What a policy sees of the context. */
export interface ViewOptions {
  /** By default "hidden". "nested" gives `observation.state` and `observation.context.<feature>`. */
  observe?: "hidden" | "appended" | "nested";
  /** The features to show, in this order. By default all that are numbers or flags. */
  features?: readonly string[];
  /** Features not to show. */
  mask?: readonly string[];
  /** What each feature is divided by: its mean over the contexts, its default, or numbers of your own. */
  scale?: "none" | "mean" | "default" | Readonly<Record<string, number>>;
}

export const viewShape = {
  observe: z.enum(["hidden", "appended", "nested"]).optional(),
  features: z.array(z.string()).optional(),
  mask: z.array(z.string()).optional(),
  scale: z
    .union([z.enum(["none", "mean", "default"]), z.record(z.string(), z.number().refine(Boolean))], {
      error: 'must be "none", "mean", "default", or a number other than 0 for each feature',
    })
    .optional(),
};

interface Known {
  readonly space: FeatureSpace;
  readonly defaultOf: (name: string) => Param;
  /** A feature's value in each context. */
  readonly valuesOf: (name: string) => Param[];
}

interface Shown {
  readonly name: string;
  readonly column: ArrayLike<Param>;
  readonly divisor: number;
  readonly low: number;
  readonly high: number;
}

/** Puts the parameters into the observation. */
export function showContext(layer: Layer, options: ViewOptions, known: Known): TransformHooks[] {
  const { observe = "hidden" } = options;
  if (observe === "hidden") {
    const idle = (["features", "mask", "scale"] as const).find((name) => (options[name] ?? "none") !== "none");
    if (idle) throw fault(`"${idle}"`, 'it concerns a context that is shown. Set "observe" to "appended" or "nested".');
    return [];
  }
  const divisorOf = divisors(options, known);
  const features = chosen(options, known).map((name): Shown => {
    const column = layer.parent.params[name];
    const divisor = divisorOf(name);
    const bounds = typeof column[0] === "boolean" ? [0, 1] : known.space.boundsOf(name);
    // A parameter may lie outside the bounds that its contexts have.
    const own = Array.from(layer.parent.core.params.own(name), Number);
    const ends = [own.reduce((a, b) => Math.min(a, b), bounds[0]), own.reduce((a, b) => Math.max(a, b), bounds[1])];
    const [low, high] = ends.map((end) => end / divisor).sort((a, b) => a - b);
    return { name, column, divisor, low, high };
  });
  return observe === "nested" ? nest(layer, features) : append(layer, features);
}

function chosen({ features, mask = [] }: ViewOptions, { space }: Known): string[] {
  const isText = (name: string): boolean => typeof space.params[name] === "string";
  const masked = mask.map((name) => space.find('"mask"', name));
  const wanted = features?.map((name) => space.find('"features"', name));
  const text = wanted?.find(isText);
  if (text !== undefined) throw fault('"features"', `${show(text)} is text, which an observation cannot hold.`);
  const names = [...new Set(wanted ?? Object.keys(space.params))].filter(
    (name) => !isText(name) && !masked.includes(name),
  );
  if (names.length === 0) throw fault('"observe"', 'no feature is left to show. Name one, or set it to "hidden".');
  return names;
}

function divisors({ scale = "none" }: ViewOptions, { space, defaultOf, valuesOf }: Known): (name: string) => number {
  if (scale === "none") return () => 1;
  // A feature whose mean or default is 0 stays as it is.
  if (scale === "default") return (name) => Number(defaultOf(name)) || 1;
  if (scale === "mean") {
    return (name) => {
      const values = valuesOf(name);
      return values.reduce<number>((sum, value) => sum + Number(value), 0) / values.length || 1;
    };
  }
  const given = new Map(Object.entries(scale).map(([name, divisor]) => [space.find('"scale"', name), divisor]));
  return (name) => given.get(name) ?? 1;
}

function nest({ outputs }: Layer, features: readonly Shown[]): TransformHooks[] {
  const leaves = outputs.leaves("observation");
  outputs.remove("observation");
  for (const path of leaves) outputs.alias(["observation", "state", ...path.slice(1)], path);
  return features.map((feature) => {
    const { name, low, high } = feature;
    return writer(feature, outputs.write(["observation", "context", name], new BoxSpec({ low, high })), 0, 1);
  });
}

function append({ outputs }: Layer, features: readonly Shown[]): TransformHooks[] {
  const spec = outputs.spec.get("observation");
  if (!(spec instanceof BoxSpec) || !isFloat((spec as BoxSpec).dtype) || (spec as BoxSpec).shape.length > 1) {
    throw fault(
      '"observe"',
      `"appended" needs a flat box of floats, but the observation is a ${String(spec)}. Use "nested".`,
    );
  }
  const { size, low, high, dtype } = spec as BoxSpec;
  const from = outputs.read("observation").data;
  const width = size + features.length;
  const joined = new BoxSpec({
    low: [...low, ...features.map((feature) => feature.low)],
    high: [...high, ...features.map((feature) => feature.high)],
    dtype,
  });
  const to = outputs.write("observation", joined);
  const state: TransformHooks = {
    update(copies) {
      for (const i of copies) for (let k = 0; k < size; k++) to[i * width + k] = from[i * size + k];
    },
  };
  return [state, ...features.map((feature, k) => writer(feature, to, size + k, width))];
}

function writer({ column, divisor }: Shown, to: Record<number, number>, at: number, width: number): TransformHooks {
  return {
    update(copies) {
      for (const i of copies) to[i * width + at] = Number(column[i]) / divisor;
    },
  };
}
