import * as z from "zod";
import type { DType } from "../../tensordict/dtype.js";
import { formatShape } from "../../tensordict/shape.js";
import { type Nested, type Values, isList, tensor } from "../../tensordict/tensor.js";
import { type Source, stridesOf, unfit, viewPicks } from "../layout/rows.js";
import { isPlainObject } from "../../tensordict/tree.js";

/** A number, or arrays that broadcast to a tensor's shape. An object has those for each tensor, by its dotted key. */
export type Numbers = Values | Readonly<Record<string, Values>>;

const isRecord = (value: unknown): value is Record<string, Values> => isPlainObject(value);

const isFinite = (value: unknown): boolean =>
  isList(value) ? value.length > 0 && Array.from(value).every(isFinite) : Number.isFinite(value);

const plain = (values: Values): Nested<number> => tensor<"float64">(values, { dtype: "float64" }).toArray();

/** It copies the numbers into plain arrays, which JSON keeps. */
export const numbers = z
  .custom<Numbers>((value) => (isRecord(value) ? Object.values(value) : [value]).every(isFinite), {
    error: "must be a finite number, arrays of them, or an object of those by key",
  })
  .transform((given): Numbers => {
    if (!isRecord(given)) return plain(given);
    return Object.fromEntries(Object.entries(given).map(([key, values]) => [key, plain(values)]));
  });

/** The option `name` for each element of the source. */
export function spread(source: Source, name: string, given: Numbers): Float64Array {
  const key = source.inKey.join(".");
  if (isRecord(given) && !Object.hasOwn(given, key)) {
    throw unfit(source, `"${name}" has numbers only for ${Object.keys(given).join(", ")}. Add it, or set "inKeys".`);
  }
  const { data, shape: own } = tensor(isRecord(given) ? given[key] : given, { dtype: "float64" });
  const { shape } = source.spec;
  const padded = [...shape.slice(own.length).fill(1), ...own];
  if (padded.length > shape.length || padded.some((length, dim) => length !== 1 && length !== shape[dim])) {
    throw unfit(source, `"${name}" has shape ${formatShape(own)}, which does not broadcast to that.`);
  }
  const strides = stridesOf(padded).map((stride, dim) => (padded[dim] === 1 ? 0 : stride));
  return Float64Array.from(viewPicks(shape, strides), (at) => data[at]);
}

/** The dtype of a normalised tensor. */
export function floatFor(dtype: DType): DType {
  return dtype === "float64" ? dtype : "float32";
}
