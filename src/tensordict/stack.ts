import { InputError } from "../checks/errors.js";
import { type Path, formatKey } from "./key.js";
import { around, formatShape, resolvePosition, sameShape, spliced } from "./shape.js";
import { Tensor, describe, zeros } from "./tensor.js";
import { type Entry, TensorDict, describeEntry } from "./tensordict.js";

/**
 * Copies tensors, or TensorDicts with the same keys, into one that has a new dimension at `dim`.
 *
 * @param name - What a TensorDict calls the new dimension.
 */
export function stack<E extends Tensor>(members: readonly E[], dim?: number): E;
export function stack(members: readonly TensorDict[], dim?: number, name?: string): TensorDict;
export function stack(members: readonly Entry[], dim = 0, name: string | null = null): Entry {
  if (members.length === 0) throw new InputError("stack: needs at least one member, but got none.");
  const [first] = members;
  const rank = (first instanceof Tensor ? first.shape : first.batchSize).length;
  return stackEntries(members, resolvePosition(dim, rank + 1, "Dimension"), name, []);
}

function stackEntries(members: readonly Entry[], axis: number, name: string | null, path: Path): Entry {
  const [first] = members;
  const odd = members.findIndex((member) => !alike(member, first));
  if (odd >= 0) {
    const spell = (entry: Entry): string =>
      entry instanceof Tensor
        ? describe(entry)
        : `${describeEntry(entry)} and batch size ${formatShape(entry.batchSize)}`;
    const where = path.length > 0 ? ` at ${formatKey(path)}` : "";
    throw new InputError(
      `stack: members must be alike, but${where} member 0 is ${spell(first)} and member ${odd} is ${spell(members[odd])}.`,
    );
  }
  if (first instanceof Tensor) return stackTensors(members as Tensor[], axis);
  const batchSize = spliced(first.batchSize, axis, 0, members.length);
  const result = new TensorDict({}, batchSize, spliced(first.names, axis, 0, name));
  for (const key of first.keys()) {
    const children = (members as TensorDict[]).map((member) => member.get<Entry>([key]));
    result.set([key], stackEntries(children, axis, name, [...path, key]));
  }
  return result;
}

function alike(a: Entry, b: Entry): boolean {
  if (a instanceof Tensor) return b instanceof Tensor && a.dtype === b.dtype && sameShape(a.shape, b.shape);
  if (b instanceof Tensor || !sameShape(a.batchSize, b.batchSize)) return false;
  return a.keys().length === b.keys().length && a.keys().every((key) => b.has([key]));
}

function stackTensors(members: readonly Tensor[], axis: number): Tensor {
  const result = zeros(spliced(members[0].shape, axis, 0, members.length), members[0].dtype);
  const { outer, length, inner } = around(result.shape, axis);
  members.forEach(({ data }, k) => {
    for (let o = 0; o < outer; o++)
      result.data.set(data.subarray(o * inner, (o + 1) * inner), (o * length + k) * inner);
  });
  return result;
}
