// From the arrays of a file to checked tensors.
import { decode } from "jpeg-js";
import { messageOf } from "../checks/errors.js";
import { SIGNAL_SPECS } from "../envs/stage.js";
import { ChoiceSpec } from "../specs/choice.js";
import { type Spec, leavesOf } from "../specs/composite.js";
import type { LeafSpec } from "../specs/leaf.js";
import { ARRAY_TYPES, fits, isFloat } from "../tensordict/dtype.js";
import { type Path, formatKey } from "../tensordict/key.js";
import { formatShape, sameShape, sizeOf } from "../tensordict/shape.js";
import { Tensor, describe } from "../tensordict/tensor.js";
import { TensorDict } from "../tensordict/tensordict.js";
import type { Column, Hdf5File } from "./hdf5.js";

/** One tensor of a transition, and where a file has it. */
export interface Field {
  readonly path: Path;
  readonly spec: LeafSpec;
  /** Its name in the file or in an episode's group. */
  readonly stored: string;
  /** What each element counts from, where that is not 0. */
  readonly start?: readonly number[];
}

/** What a file holds. */
export interface Contents {
  readonly observation: readonly Field[];
  readonly action: readonly Field[];
  readonly frames: number;
  readonly envId?: string;
  batches(file: Hdf5File, fields: Pick<Contents, "observation" | "action">): Iterable<TensorDict>;
}

export function signal(key: keyof typeof SIGNAL_SPECS, stored: string): Field {
  return { path: [key], spec: SIGNAL_SPECS[key], stored };
}

/** The fields with an environment's specs, in its order. Those that it lacks are left out. */
export function fitted(file: string, fields: readonly Field[], key: string, wanted: Spec): Field[] | string {
  const result: Field[] = [];
  for (const [path, spec] of leavesOf(wanted, [key])) {
    const field = fields.find((one) => formatKey(one.path) === formatKey(path));
    const has = fields.map((one) => `${formatKey(one.path)} as ${describe(one.spec)}`).join(", ");
    const isAlike =
      field &&
      sameShape(field.spec.shape, spec.shape) &&
      !(field.spec instanceof ChoiceSpec && spec instanceof ChoiceSpec && field.spec.maskSize !== spec.maskSize);
    if (isAlike) result.push({ ...field, spec });
    else return `${file} has ${has}, but the environment has ${formatKey(path)} as ${String(spec)}`;
  }
  return result;
}

/** Rows `start` up to `end` of a field, as [time, 1, ...]. A box's bounds are not enforced, as recordings overstep them. */
export function readField(file: Hdf5File, field: Field, column: Column, start: number, end: number): Tensor {
  const { spec } = field;
  const { dtype, size } = spec;
  file.checkFits(column.name, (end - start) * size * ARRAY_TYPES[dtype].BYTES_PER_ELEMENT);
  const isJpeg = dtype === "uint8" && spec.shape.length >= 2 && column.shape.length < 2;
  const isColumnVector = size === 1 && sizeOf(column.shape) === 1;
  if (!isJpeg && !isColumnVector && !sameShape(column.shape, spec.shape)) {
    const shapes = `${formatShape(spec.shape)}, but have ${formatShape(column.shape)}`;
    throw file.fault(`the rows of "${column.name}" must have the shape ${shapes}`);
  }
  const result = spec.zero([end - start, 1]);
  const { data } = result;
  const allows = (value: number, element: number): boolean => {
    if (isFloat(dtype)) return Number.isFinite(dtype === "float32" ? Math.fround(value) : value);
    return spec.kind === "box" ? fits(value, dtype) : spec.allows(value, element);
  };
  let at = 0;
  for (const values of isJpeg ? pictures(file, column, spec, start, end) : column.read(start, end)) {
    for (let k = 0; k < values.length; k++, at++) {
      const value = field.start ? values[k] - field.start[at % size] : values[k];
      data[at] = value;
      if (allows(value, at % size)) continue;
      const place = `row ${start + Math.floor(at / size)} of "${column.name}"`;
      throw file.fault(
        `${place} has ${values[k]}, which is no ${describe(spec)} with ${spec.range()}`,
        "Fix that row.",
      );
    }
  }
  if (at !== data.length) throw file.fault(`"${column.name}" is cut short, or has rows of different lengths`);
  return result;
}

function* pictures(file: Hdf5File, column: Column, { shape }: LeafSpec, start: number, end: number) {
  const [height, width, channels = 1] = shape;
  for (let row = start; row < end; row++) {
    const [bytes] = column.read(row, row + 1);
    let image;
    try {
      image = decode(Uint8Array.from(bytes), { useTArray: true, maxResolutionInMP: (height * width + 1) / 1e6 });
    } catch (error) {
      throw file.fault(`row ${row} of "${column.name}" is no JPEG of ${width} by ${height} (${messageOf(error)})`);
    }
    if (image.height !== height || image.width !== width)
      throw file.fault(
        `row ${row} of "${column.name}" is ${image.width} by ${image.height}, not ${width} by ${height}`,
      );
    const { data } = image;
    yield new Uint8Array(height * width * channels).map((_, k) => data[4 * Math.floor(k / channels) + (k % channels)]);
  }
}

/** A batch of size [time, 1]. Its `next.done` follows from the other two flags. */
export function batchOf(entries: readonly (readonly [Path, Tensor])[]): TensorDict {
  const batch = new TensorDict({}, entries[0][1].shape.slice(0, 2), ["time", "env"]);
  for (const [path, values] of entries) batch.set(path, values);
  const [terminated, truncated] = ["terminated", "truncated"].map((key) => batch.get(["next", key], "bool").data);
  const done = terminated.map((flag, row) => flag | truncated[row]);
  return batch.set("next.done", new Tensor(done, batch.batchSize, "bool"));
}
