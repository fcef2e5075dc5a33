import { InputError, messageOf } from "../checks/errors.js";
import { show } from "../checks/words.js";
import { CompositeSpec, type Spec, isSpec } from "../specs/composite.js";
import { spec } from "../specs/spec.js";
import type { DType } from "../tensordict/dtype.js";
import type { Shape } from "../tensordict/shape.js";
import { type Values, isList } from "../tensordict/tensor.js";
import { isPlainObject } from "../tensordict/tensordict.js";

/** A spec, or an object with the fields of a Gymnasium space or a dm_env spec. */
export type SpaceDescription = Spec | object;

/** A space as a spec, and the way of a plain value between the two. */
export interface Translation {
  readonly spec: Spec;
  readonly toOurs: (value: unknown) => unknown;
  readonly toTheirs: (value: unknown) => unknown;
}

/** The specs behind the spaces that our own adapters show, so that a round trip loses nothing. */
export const ORIGINALS = new WeakMap<object, Spec>();

const MAX_DEPTH = 32;

/** NumPy's dtypes, and Python's two, as the nearest of ours. */
const DTYPE_OF = new Map<unknown, DType>([
  ["bool", "bool"],
  ["uint8", "uint8"],
  ...["int", "int8", "int16", "int32", "int64", "uint16", "uint32", "uint64"].map((name) => [name, "int32"] as const),
  ["float16", "float32"],
  ["float32", "float32"],
  ["float", "float64"],
  ["float64", "float64"],
]);

type Fields = Readonly<Record<string, unknown>>;

/** @param where - Names the space in messages. */
export function readSpace(space: unknown, where: string, depth = 0): Translation {
  if (isSpec(space)) return unchanged(space);
  if (typeof space !== "object" || space === null || depth > MAX_DEPTH) throw unreadable(space, where);
  const original = ORIGINALS.get(space);
  if (original) return unchanged(original);
  let leaf: Translation | undefined;
  try {
    leaf = readLeaf(space as Fields);
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${where}: ${messageOf(error)}`) : error;
  }
  if (leaf) return leaf;
  const { spaces } = space as Fields;
  const members = spaces ?? space;
  if (!Array.isArray(members) && !isPlainObject(members)) throw unreadable(space, where);
  const entries = Object.entries(members);
  if (entries.length === 0 || entries.some(([, member]) => typeof member !== "object")) throw unreadable(space, where);
  const parts = entries.map(([name, member]) => [name, readSpace(member, `${where}.${name}`, depth + 1)] as const);
  return joined(parts, Array.isArray(members));
}

function readLeaf(space: Fields): Translation | undefined {
  const { type, n, nvec, start, shape, dtype } = space;
  const [low, high] = [space.low ?? space.minimum, space.high ?? space.maximum];
  const choices = space.numValues ?? space.num_values ?? n;
  // Gymnasium's Discrete has the shape [], and its MultiBinary has one of n.
  if (isNumeric(n) && (type === "MultiBinary" || (isList(shape) && shape.length > 0))) {
    const lengths = typeof n === "number" ? [n] : Array.from(n as Shape);
    const flags = lengths.length === 1 ? spec.binary(lengths[0]) : spec.box({ dtype: "bool", shape: lengths });
    return { ...unchanged(flags), toTheirs: asNumbers };
  }
  if (typeof choices === "number") return shifted(spec.discrete(choices), start);
  if (isNumeric(nvec)) return shifted(spec.multiDiscrete(nvec as Shape), start);
  if (![low, high, shape].some(isNumeric)) return undefined;
  const ours = DTYPE_OF.get(dtype ?? "float32");
  if (!ours) throw new InputError(`the dtype must be one of numbers, such as "float32", but got ${show(dtype)}.`);
  const bounds = { low: (low ?? undefined) as Values, high: (high ?? undefined) as Values, dtype: ours };
  return unchanged(isList(shape) ? spec.box({ ...bounds, shape: Array.from(shape as Shape) }) : spec.box(bounds));
}

function unchanged(spec: Spec): Translation {
  return { spec, toOurs: (value) => value, toTheirs: (value) => value };
}

/** Our choices count from 0, and theirs from `start`. */
function shifted(spec: Spec, start: unknown): Translation {
  if (start === undefined || start === null || start === 0) return unchanged(spec);
  const starts = isList(start) ? Array.from(start) : [start];
  if (!starts.every(Number.isInteger) || (starts.length !== 1 && starts.length !== (spec as { size: number }).size)) {
    throw new InputError(`"start" must be a whole number, or one for each element, but got ${show(start)}.`);
  }
  const by = (sign: number) => {
    const move = (item: unknown, k = 0): unknown =>
      typeof item === "number" ? item + sign * (starts[k % starts.length] as number) : item;
    return (value: unknown) => (isList(value) ? Array.from(value, move) : move(value));
  };
  return { spec, toOurs: by(-1), toTheirs: by(1) };
}

/** A tuple becomes a composite whose names are "0", "1" and so on. */
function joined(parts: readonly (readonly [string, Translation])[], isTuple: boolean): Translation {
  const each = (value: unknown, way: "toOurs" | "toTheirs") =>
    parts.map(([name, part]) => [name, part[way]((value as Fields)[name])] as const);
  return {
    spec: new CompositeSpec(Object.fromEntries(parts.map(([name, part]) => [name, part.spec]))),
    toOurs(value) {
      const fitting = isList(value) ? isTuple && value.length === parts.length : typeof value === "object" && value;
      return fitting ? Object.fromEntries(each(value, "toOurs")) : value;
    },
    toTheirs(value) {
      const entries = each(value, "toTheirs");
      return isTuple ? entries.map(([, item]) => item) : Object.fromEntries(entries);
    },
  };
}

/** Whether `value` is a number or an array of them, where a member of a dictionary of spaces would be an object. */
function isNumeric(value: unknown): boolean {
  let first = value;
  for (let depth = 0; depth < MAX_DEPTH && isList(first); depth++) first = first.length > 0 ? first[0] : 0;
  return typeof first === "number";
}

function asNumbers(value: unknown): unknown {
  return Array.isArray(value) ? value.map(asNumbers) : Number(value);
}

function unreadable(space: unknown, where: string): InputError {
  return new InputError(
    `${where} must be a spec, or a space such as { n: 2 }, { low, high, shape } or { spaces }, but got ${show(space)}.`,
  );
}
