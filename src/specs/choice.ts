import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { show } from "../checks/words.js";
import type { Rng } from "../random/streams.js";
import { type DType, type TypedArray, fits } from "../tensordict/dtype.js";
import { type Shape, sameShape, sizeOf } from "../tensordict/shape.js";
import { Tensor } from "../tensordict/tensor.js";
import { BoxSpec } from "./box.js";
import { type Spec, leavesOf } from "./composite.js";
import { LeafSpec, checkRng } from "./leaf.js";

export interface SampleOptions {
  /** A bool tensor of the open choices: one row for the whole batch, or a row for each value. */
  mask?: Tensor;
}

const sampleSchema = z.strictObject({
  mask: z.instanceof(Tensor, { error: 'must be a tensor(values, { dtype: "bool" })' }).optional(),
});

/** One or more picks, each among numbered choices, which a mask may close. */
export abstract class ChoiceSpec<D extends DType = DType, S extends Shape = Shape> extends LeafSpec<D, S> {
  /** The length of a mask's row: a flag for each choice of the first pick, then of the second, and so on. */
  readonly maskSize: number;

  /** @param sizes - The number of choices of each pick. */
  constructor(
    dtype: D,
    shape: S,
    readonly sizes: readonly number[],
  ) {
    super(dtype, shape);
    this.maskSize = sizes.reduce((sum, n) => sum + n, 0);
  }

  draw(data: TypedArray, offset: number, rng: Rng): void {
    const { sizes } = this;
    for (let pick = 0; pick < sizes.length; pick++) this.put(data, offset + pick, Math.floor(rng() * sizes[pick]));
  }

  /** As {@link draw}, among the choices that row `row` of `mask` leaves open. False if a pick has none. */
  drawAllowed(data: TypedArray, offset: number, rng: Rng, mask: Uint8Array, row: number): boolean {
    const { sizes } = this;
    for (let pick = 0, from = row * this.maskSize; pick < sizes.length; from += sizes[pick++]) {
      const choice = pickAllowed(mask, from, sizes[pick], rng());
      if (choice < 0) return false;
      this.put(data, offset + pick, choice);
    }
    return true;
  }

  /** Uniform among all choices or, with a mask, among the open ones. */
  override sample(rng: Rng, batchSize: Shape = [], options?: SampleOptions): Tensor<D> {
    const { mask } = parseOptions("sample", sampleSchema, options);
    if (!mask) return super.sample(rng, batchSize);
    checkRng(rng);
    const result = this.zero(batchSize);
    const shared = sameShape(mask.shape, [this.maskSize]);
    const place = { where: "sample", path: ["mask"], batchSize: shared ? [] : batchSize };
    const { data } = flags(this.maskSize).checkLayout(mask, place);
    for (let row = 0; row < sizeOf(batchSize); row++) {
      if (this.drawAllowed(result.data, row * this.size, rng, data, shared ? 0 : row)) continue;
      throw new InputError(`sample: "mask" leaves ${shared ? "" : `row ${row} `}no choice. Allow at least one.`);
    }
    return result;
  }

  /** Writes the pick that starts at `at`. */
  protected put(data: TypedArray, at: number, choice: number): void {
    data[at] = choice;
  }
}

/** The spec of the `action_mask` that goes with an action, if that is discrete, one-hot or multi-discrete, or has one such part. */
export function maskSpecOf(actionSpec: Spec): BoxSpec<"bool", readonly [number]> | undefined {
  const choices = leavesOf(actionSpec).flatMap(([, leaf]) => (leaf instanceof ChoiceSpec ? [leaf.maskSize] : []));
  return choices.length === 1 ? flags(choices[0]) : undefined;
}

function flags(n: number): BoxSpec<"bool", readonly [number]> {
  return new BoxSpec({ dtype: "bool", shape: [n] as const });
}

/** The choice that a uniform `u` picks among those that the `n` flags at `from` allow; -1 if they allow none. */
export function pickAllowed(mask: Uint8Array, from: number, n: number, u: number): number {
  let allowed = 0;
  for (let k = 0; k < n; k++) if (mask[from + k]) allowed++;
  for (let k = 0, skip = Math.floor(u * allowed); k < n; k++) if (mask[from + k] && skip-- === 0) return k;
  return -1;
}

/** The choice among `n` that is closest to `value`. */
export function nearestChoice(value: number, n: number): number {
  return Math.min(Math.max(Math.round(value), 0), n - 1);
}

/** Returns `n` if it can count choices. */
export function checkCount(what: string, n: number): number {
  if (fits(n, "int32") && n >= 1) return n;
  throw new InputError(`${what} must be a whole number of at least 1, but got ${show(n)}.`);
}
