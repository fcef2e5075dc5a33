import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import { type Path, formatKey } from "./key.js";
import { type Dim, type Names, mergeNames } from "./names.js";
import { place } from "./rows.js";
import { type Shape, formatShape, resolvePosition, sameShape, spliced } from "./shape.js";
import { Tensor, describe, zeros } from "./tensor.js";
import { type Entry, TensorDict, describeEntry } from "./tensordict.js";

/** How members meet: along a new dimension, which has a name or null, or along one that they have. */
type Joint = { how: "stack"; axis: number; name: string | null } | { how: "cat"; axis: number };

/**
 * Copies tensors, or TensorDicts with the same keys and shapes, into one that has a new dimension at `dim`. For unlike
 * TensorDicts there is `TensorDictStack`.
 * `name` is what a TensorDict calls the new dimension.
 */
export function stack<E extends Tensor>(members: readonly E[], dim?: number): E;
export function stack(members: readonly TensorDict[], dim?: number, name?: string): TensorDict;
export function stack(members: readonly Entry[], dim = 0, name: string | null = null): Entry {
  const rank = shapeOf(firstOf("stack", members)).length;
  return join(members, { how: "stack", axis: resolvePosition(dim, rank + 1, "Dimension"), name }, []);
}

/** Copies tensors, or TensorDicts with the same keys, end to end along `dim`. */
export function cat<E extends Tensor>(members: readonly E[], dim?: number): E;
export function cat(members: readonly TensorDict[], dim?: Dim): TensorDict;
export function cat(members: readonly Entry[], dim: Dim = 0): Entry {
  const first = firstOf("cat", members);
  const axis =
    first instanceof Tensor ? resolvePosition(dim as number, first.shape.length, "Dimension") : first.axisOf(dim);
  return join(members, { how: "cat", axis }, []);
}

/** A tensor's shape, or a TensorDict's batch size. */
export function shapeOf(entry: Entry): Shape {
  return entry instanceof Tensor ? entry.shape : entry.batchSize;
}

function firstOf(how: string, members: unknown): Entry {
  if (!Array.isArray(members) || !members.every((member) => member instanceof Tensor || member instanceof TensorDict)) {
    throw new InputError(`${how}: needs an array of tensors or of TensorDicts, but got ${show(members)}.`);
  }
  if (members.length === 0) throw new InputError(`${how}: needs at least one member, but got none.`);
  return members[0] as Entry;
}

function join(members: readonly Entry[], joint: Joint, path: Path): Entry {
  const [first] = members;
  const odd = members.findIndex((member) => !alike(member, first, joint));
  if (odd >= 0) throw unlike(members, odd, joint, path);
  const { how, axis } = joint;
  const lengths = members.map((member) => (how === "stack" ? 1 : shapeOf(member)[axis]));
  const total = lengths.reduce((sum, length) => sum + length);
  const shape = spliced(shapeOf(first), axis, how === "stack" ? 0 : 1, total);
  if (first instanceof Tensor) {
    const result = zeros(shape, first.dtype);
    let start = 0;
    (members as Tensor[]).forEach(({ data }, k) => {
      place(result, data, axis, start, lengths[k]);
      start += lengths[k];
    });
    return result;
  }
  const dicts = members as TensorDict[];
  const names = dicts.reduce<Names>((merged, member) => mergeNames(how, merged, member.names), first.names);
  const result = new TensorDict({}, shape, how === "stack" ? spliced(names, axis, 0, joint.name) : names);
  for (const key of first.keys()) {
    const children = dicts.map((member) => member.get<Entry>([key]));
    result.set([key], join(children, joint, [...path, key]));
  }
  return result;
}

function alike(a: Entry, b: Entry, { how, axis }: Joint): boolean {
  const fixed = (entry: Entry): Shape =>
    how === "cat" ? shapeOf(entry).map((n, dim) => (dim === axis ? 0 : n)) : shapeOf(entry);
  if (!sameShape(fixed(a), fixed(b))) return false;
  if (a instanceof Tensor) return b instanceof Tensor && a.dtype === b.dtype;
  return b instanceof TensorDict && a.keys().length === b.keys().length && a.keys().every((key) => b.has([key]));
}

function unlike(members: readonly Entry[], odd: number, { how, axis }: Joint, path: Path): InputError {
  const spell = (entry: Entry): string =>
    entry instanceof Tensor
      ? describe(entry)
      : `${describeEntry(entry)} and batch size ${formatShape(entry.batchSize)}`;
  const where = path.length > 0 ? ` at ${formatKey(path)}` : "";
  const [a, b] = [members[0], members[odd]];
  const stackable =
    path.length > 0 || (a instanceof TensorDict && b instanceof TensorDict && sameShape(a.batchSize, b.batchSize));
  return new InputError(
    `${how}: members must be alike${how === "cat" ? ` outside dimension ${axis}` : ""}, but${where} ` +
      `member 0 is ${spell(a)} and member ${odd} is ${spell(b)}.` +
      (how === "stack" && stackable ? " new TensorDictStack(members) keeps each member's own keys and shapes." : ""),
  );
}
