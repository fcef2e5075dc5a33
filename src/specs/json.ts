import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { show } from "../checks/words.js";
import { DTYPES } from "../tensordict/dtype.js";
import { sizeOf } from "../tensordict/shape.js";
import { BinarySpec } from "./binary.js";
import { BoxSpec } from "./box.js";
import { CompositeSpec, type Spec } from "./composite.js";
import { DiscreteSpec, MultiDiscreteSpec } from "./discrete.js";
import type { BoundJSON, SpecJSON, StackJSON } from "./json-form.js";
import { MAX_ELEMENTS } from "./leaf.js";
import { OneHotSpec } from "./one-hot.js";
import { StackSpec } from "./stack.js";

const WHERE = "spec.fromJSON";
const MAX_DEPTH = 32;
const MAX_RANK = 32;
const MAX_SPECS = 10_000;

const bound = z.union([z.number().nullable(), z.array(z.number().nullable())]);
const length = z.int().min(0).max(MAX_ELEMENTS);
const schema: z.ZodType<SpecJSON> = z.discriminatedUnion(
  "kind",
  [
    z.strictObject({
      kind: z.literal("box"),
      dtype: z.enum(DTYPES),
      shape: z.array(length).max(MAX_RANK),
      low: bound,
      high: bound,
    }),
    z.strictObject({ kind: z.literal("discrete"), n: z.int() }),
    z.strictObject({ kind: z.enum(["oneHot", "binary"]), n: length }),
    z.strictObject({ kind: z.literal("multiDiscrete"), sizes: z.array(z.int()) }),
    z.strictObject({ kind: z.literal("composite"), fields: z.array(z.tuple([z.string(), z.lazy(() => schema)])) }),
  ],
  { error: "must name a kind of spec" },
);

const stackSchema = z.strictObject({ kind: z.literal("stack"), members: z.array(schema) });

/** The spec or the stack of specs that `toJSON` described. Only JSON that is typed as a stack's is typed to give one. */
export function anyFromJSON(json: StackJSON): StackSpec;
export function anyFromJSON(json: unknown): Spec;
export function anyFromJSON(json: unknown): Spec | StackSpec {
  if ((json as Partial<StackJSON> | null | undefined)?.kind !== "stack") return fromJSON(json);
  checkNesting(json);
  const { members } = parseOptions(WHERE, stackSchema, json);
  checkElements(members);
  return new StackSpec(members.map(build) as CompositeSpec[]);
}

/** The spec that `toJSON` described, which may not be a stack. */
export function fromJSON(json: unknown): Spec {
  checkNesting(json);
  const parsed = parseOptions(WHERE, schema, json);
  checkElements([parsed]);
  return build(parsed);
}

/** Runs before the schema, whose recursion has no limit. */
function checkNesting(json: unknown): void {
  let count = 0;
  const visit = (node: unknown, depth: number): void => {
    if (depth > MAX_DEPTH) throw new InputError(`${WHERE}: specs may nest ${MAX_DEPTH} deep, but these nest deeper.`);
    if (++count > MAX_SPECS) throw new InputError(`${WHERE}: it reads up to ${MAX_SPECS} specs at once, but got more.`);
    const { fields, members } = (node ?? {}) as Record<string, unknown>;
    if (Array.isArray(members)) for (const member of members) visit(member, depth + 1);
    if (Array.isArray(fields)) for (const pair of fields) visit(Array.isArray(pair) ? pair[1] : null, depth + 1);
  };
  visit(json, 0);
}

function checkElements(specs: readonly SpecJSON[]): number {
  let total = 0;
  for (const json of specs) {
    if (json.kind === "composite") total += checkElements(json.fields.map(([, field]) => field));
    else if (json.kind === "box") total += sizeOf(json.shape);
    else if (json.kind === "multiDiscrete") total += json.sizes.length;
    else total += json.kind === "discrete" ? 1 : json.n;
  }
  if (total <= MAX_ELEMENTS) return total;
  throw new InputError(`${WHERE}: a spec may have ${MAX_ELEMENTS} elements in all, but this one has ${total}.`);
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
    case "oneHot":
      return new OneHotSpec(json.n);
    case "binary":
      return new BinarySpec(json.n);
    case "multiDiscrete":
      return new MultiDiscreteSpec(json.sizes);
    case "composite": {
      const fields = new Map<string, Spec>();
      for (const [name, field] of json.fields) {
        if (fields.has(name)) throw new InputError(`${WHERE}: a composite has two fields named ${show(name)}.`);
        fields.set(name, build(field));
      }
      return new CompositeSpec(Object.fromEntries(fields));
    }
  }
}

function orElse(bound: BoundJSON, none: number): number | number[] {
  return Array.isArray(bound) ? bound.map((value) => value ?? none) : (bound ?? none);
}
