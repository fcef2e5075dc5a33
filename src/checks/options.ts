import * as z from "zod";
import { InputError } from "./errors.js";
import { show, suggest } from "./words.js";

/** A whole number of at least 1. */
export const count = z
  .int({ error: (issue) => (issue.code === "invalid_type" ? "must be a whole number" : undefined) })
  .min(1);

/** A count, or Infinity for no limit. */
export const limit = z.union([count, z.literal(Infinity)], {
  error: "must be a whole number of at least 1, or Infinity",
});

/** The least and the greatest of some numbers. Either may be infinite. */
export const interval = z.custom<readonly [low: number, high: number]>(
  (pair) =>
    Array.isArray(pair) && pair.length === 2 && pair.every((end) => typeof end === "number") && pair[0] <= pair[1],
  { error: "must be [low, high], the lesser first" },
);

/** Any function. Its type is the caller's word. */
export const callback = <F>(): z.ZodCustom<F, F> =>
  z.custom<F>((given) => typeof given === "function", { error: "must be a function" });

/** Seeds are whole numbers or text. */
export const seed = z.union([z.int(), z.string()], { error: "must be a whole number or a string" });

/**
 * Checks options against a `z.strictObject` schema and fills in its defaults.
 *
 * @param where - What the options are for; it opens the error message.
 */
export function parseOptions<Schema extends z.ZodType>(
  where: string,
  schema: Schema,
  given: unknown,
): z.output<Schema> {
  const result = schema.safeParse(given ?? {}, { reportInput: true, error: requirement });
  if (result.success) return result.data;
  const { issues } = result.error;
  // A misspelt name often explains a missing one, so it is reported first.
  const unknown = issues.find((issue) => issue.code === "unrecognized_keys");
  if (unknown) {
    const name = [...unknown.path, unknown.keys[0]].join(".");
    throw new InputError(
      `${where}: unknown option "${name}". ${suggest(unknown.keys[0], keysAt(schema, unknown.path))}`,
    );
  }
  const { path, message, input } = issues[0];
  const subject = path.length === 0 ? "the options" : `"${path.join(".")}"`;
  throw new InputError(
    `${where}: ${subject} ${message}, but ${input === undefined ? "is missing" : `got ${show(input)}`}.`,
  );
}

const TYPE_NAMES: Record<string, string> = {
  int: "a whole number",
  number: "a finite number",
  boolean: "true or false",
  array: "an array",
  object: "an object",
  record: "an object",
};

/** Words a zod issue as "must be ...". A schema's own `error` text is kept, and should read the same way. */
function requirement(issue: z.core.$ZodRawIssue): string {
  const size = (limit: number | bigint, origin: string): string =>
    origin === "array" || origin === "string" ? `${limit} long` : String(limit);
  switch (issue.code) {
    case "invalid_type":
      return `must be ${TYPE_NAMES[issue.expected] ?? `a ${issue.expected}`}`;
    case "too_small":
      return `must be ${issue.inclusive ? "at least" : "above"} ${size(issue.minimum, issue.origin)}`;
    case "too_big":
      return `must be ${issue.inclusive ? "at most" : "below"} ${size(issue.maximum, issue.origin)}`;
    case "invalid_value":
      return `must be ${issue.values.map(show).join(" or ")}`;
    default:
      return "must be of the documented form";
  }
}

function keysAt(schema: z.core.$ZodType | undefined, path: readonly PropertyKey[]): string[] {
  // Only one of a union's members may have the path.
  if (!schema || !("_zod" in schema)) return [];
  if (schema instanceof z.ZodObject) {
    const shape: Record<PropertyKey, z.core.$ZodType> = schema.shape;
    return path.length === 0 ? Object.keys(shape) : keysAt(shape[path[0]], path.slice(1));
  }
  if (schema instanceof z.ZodArray) return keysAt(schema.element, path.slice(1));
  if (schema instanceof z.ZodUnion) return schema.options.flatMap((option) => keysAt(option, path));
  const { def } = schema._zod;
  return "innerType" in def ? keysAt(def.innerType as z.core.$ZodType, path) : [];
}
