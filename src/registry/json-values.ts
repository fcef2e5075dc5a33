import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import { isSpec } from "../specs/composite.js";
import { fromJSON } from "../specs/json.js";
import { DTYPES, dtypeOf } from "../tensordict/dtype.js";
import { Tensor, tensor } from "../tensordict/tensor.js";
import { isPlainObject } from "../tensordict/tensordict.js";

const DEEPEST = 64;

/**
 * `value` as data that JSON holds without loss. What JSON has no word for becomes `{ $number }`, `{ $array, values }`,
 * `{ $tensor, shape, values }` or `{ $spec }`.
 *
 * @param onCode - Hears of each function, or object of another class. It is written as null.
 */
export function encodeValue(value: unknown, onCode: () => void, depth = 0): unknown {
  const encode = (item: unknown): unknown => encodeValue(item, onCode, depth + 1);
  if (typeof value === "number") return Number.isFinite(value) ? value : { $number: String(value) };
  if (value === undefined || value === null || typeof value === "string" || typeof value === "boolean") return value;
  if (isSpec(value)) return { $spec: value.toJSON() };
  if (value instanceof Tensor) {
    const { dtype, shape, data } = value as Tensor;
    return { $tensor: dtype, shape, values: Array.from(data, encode) };
  }
  const dtype = dtypeOf(value);
  if (dtype) return { $array: dtype, values: Array.from(value as ArrayLike<number>, encode) };
  if (depth < DEEPEST && Array.isArray(value)) return value.map(encode);
  if (depth < DEEPEST && isPlainObject(value)) {
    const fields = Object.entries(value).filter(([, item]) => item !== undefined);
    return Object.fromEntries(fields.map(([name, item]) => [name, encode(item)]));
  }
  onCode();
  return null;
}

/** Undoes {@link encodeValue}. Anything else stays as it is. */
export function decodeValue(value: unknown, depth = 0): unknown {
  const decode = (item: unknown): unknown => decodeValue(item, depth + 1);
  if (depth > DEEPEST) throw new InputError(`Options may be nested ${DEEPEST} deep, but these go deeper.`);
  if (Array.isArray(value)) return value.map(decode);
  if (!isPlainObject(value)) return value;
  if ("$spec" in value) return fromJSON(value.$spec);
  if ("$number" in value) {
    if (["Infinity", "-Infinity", "NaN"].includes(value.$number as string)) return Number(value.$number);
    throw new InputError(`"$number" must be "Infinity", "-Infinity" or "NaN", but got ${show(value.$number)}.`);
  }
  if (!("$array" in value || "$tensor" in value)) {
    return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, decode(item)]));
  }
  const dtype = DTYPES.find((name) => name === (value.$array ?? value.$tensor));
  if (!dtype || !Array.isArray(value.values)) {
    throw new InputError(`A stored array needs a dtype and a list of "values", but got ${show(value)}.`);
  }
  const rows = tensor(decode(value.values) as number[], { dtype, shape: value.shape as number[] | undefined });
  return "$tensor" in value ? rows : rows.data;
}
