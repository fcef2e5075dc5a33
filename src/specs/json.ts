import * as z from "zod";
import { parseOptions } from "../checks/options.js";
import { DTYPES } from "../tensordict/dtype.js";
import { BoxSpec } from "./box.js";
import { CompositeSpec, type Spec } from "./composite.js";
import { DiscreteSpec } from "./discrete.js";
import type { BoundJSON, SpecJSON } from "./json-form.js";

const bound = z.union([z.number().nullable(), z.array(z.number().nullable())]);
const schema: z.ZodType<SpecJSON> = z.discriminatedUnion("kind", [
  z.strictObject({ kind: z.literal("box"), dtype: z.enum(DTYPES), shape: z.array(z.int()), low: bound, high: bound }),
  z.strictObject({ kind: z.literal("discrete"), n: z.int() }),
  z.strictObject({ kind: z.literal("composite"), fields: z.array(z.tuple([z.string(), z.lazy(() => schema)])) }),
]);

/** The spec that `toJSON` described. */
export function fromJSON(json: unknown): Spec {
  return build(parseOptions("spec.fromJSON", schema, json));
}

function build(json: SpecJSON): Spec {
  switch (json.kind) {
    case "box":
      return new BoxSpec({
        dtype: json.dtype,
        shape: json.shape,
        low: orElse(json.low, -Infinity),
        high: orElse(json.high, Infinity),
      });
    case "discrete":
      return new DiscreteSpec(json.n);
    case "composite":
      return new CompositeSpec(Object.fromEntries(json.fields.map(([name, field]) => [name, build(field)])));
  }
}

function orElse(bound: BoundJSON, none: number): number | number[] {
  return Array.isArray(bound) ? bound.map((value) => value ?? none) : (bound ?? none);
}
