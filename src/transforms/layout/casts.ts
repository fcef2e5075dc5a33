import * as z from "zod";
import { InputError, LockstepError } from "../../checks/errors.js";
import { parseOptions } from "../../checks/options.js";
import type { Copies } from "../../envs/copies.js";
import { leavesOf } from "../../specs/composite.js";
import { DEVICES, DTYPES, type DType, type Device, RANGES, type TypedArray, isFloat } from "../../tensordict/dtype.js";
import { formatKey } from "../../tensordict/key.js";
import type { TensorDict } from "../../tensordict/tensordict.js";
import { type KeyOptions, keyOptions } from "../keys.js";
import type { TransformHooks, Layer } from "../layer.js";
import { isAction } from "../side.js";
import { type Runs, Transform } from "../transform.js";
import { type Source, boundsOf, boxLike, sourcesOf, unfit } from "./rows.js";
import { checkBatch } from "../stored.js";

export interface DTypeCastOptions extends KeyOptions {
  /** The dtype on the policy's side. */
  dtype: DType;
  /** Casts only the tensors that have this dtype on the environment's side. */
  from?: DType;
  /** Acts on the action: the policy gives `dtype`, and the environment gets its own. */
  inverse?: boolean;
}

export interface DeviceCastOptions extends KeyOptions {
  device: Device;
}

const dtypeSchema = keyOptions.extend({
  dtype: z.enum(DTYPES),
  from: z.enum(DTYPES).optional(),
  inverse: z.boolean().optional(),
});

/** Changes the dtype. Floats are rounded to the nearest; any other value that the dtype cannot hold is an error. */
export class DTypeCast extends Transform<DTypeCastOptions> {
  constructor(options: DTypeCastOptions) {
    super(parseOptions("DTypeCast", dtypeSchema, options));
  }

  override get runs(): Runs {
    return this.options.inverse ? "live" : "both";
  }

  bind({ inputs, outputs, where }: Layer): TransformHooks[] {
    const { dtype, from, inverse } = this.options;
    const all = inverse ? sourcesOf(inputs, this.options, "action") : sourcesOf(outputs, this.options);
    const sources = all.filter(({ spec }) => spec.dtype === (from ?? spec.dtype));
    if (sources.length === 0) throw unfit(all[0], `"from" asks for ${String(from)}, which none of the keys has.`);
    if (inverse) for (const { inKey } of sources) inputs.remove(inKey);
    return sources.map((source) => {
      const { side, spec, data, inKey, outKey } = source;
      if (inverse && !isAction(inputs, outKey)) {
        throw new InputError(`${where}: with "inverse", "outKeys" must lie in "action", but got ${formatKey(outKey)}.`);
      }
      if (spec.dtype === dtype) {
        side.alias(outKey, inKey);
        return {};
      }
      if (inverse && isFloat(dtype) && !isFloat(spec.dtype)) {
        throw unfit(source, `a ${dtype} action could be a fraction. Choose a dtype of whole numbers.`);
      }
      const cast = side.write(outKey, boxLike(spec, { dtype }));
      return inverse ? { beforeStep: actionCaster(source, cast) } : { update: caster(source, data, cast, dtype) };
    });
  }
}

function caster({ side, inKey, spec: { size } }: Source, from: TypedArray, to: TypedArray, dtype: DType) {
  const [least, most] = RANGES[dtype];
  const whole = !isFloat(dtype);
  return (copies: Copies): void => {
    for (const i of copies) {
      for (let at = i * size; at < (i + 1) * size; at++) {
        const value = (to[at] = from[at]);
        const inRange = value >= least && value <= most;
        if (whole ? inRange && to[at] === value : inRange || !Number.isFinite(value)) continue;
        throw new LockstepError(
          `${side.where}: ${formatKey(inKey)} has ${value} in row ${i}, which ${dtype} cannot hold. ` +
            "Choose a wider dtype, or clip and round the values first.",
        );
      }
    }
  };
}

function actionCaster(source: Source, given: TypedArray): (copies: Copies) => void {
  const { data, spec } = source;
  const cast = caster(source, given, data, spec.dtype);
  if (spec.dtype !== "float64") return cast;
  const { size } = spec;
  const [low, high] = boundsOf(spec);
  return (copies) => {
    cast(copies);
    // A bound that was rounded to float32 may lie just outside the true one.
    for (const i of copies) {
      for (let k = 0, at = i * size; k < size; k++, at++) {
        if (data[at] < low[k] && data[at] === Math.fround(low[k])) data[at] = low[k];
        if (data[at] > high[k] && data[at] === Math.fround(high[k])) data[at] = high[k];
      }
    }
  };
}

/** Moves tensors, by default all and the action too, to private or shared memory. */
export class DeviceCast extends Transform<DeviceCastOptions> {
  constructor(options: DeviceCastOptions) {
    const schema = keyOptions
      .extend({ device: z.enum(DEVICES) })
      .refine(({ inKeys, outKeys }) => inKeys ?? !outKeys, { error: 'must have "inKeys" if they have "outKeys"' });
    super(parseOptions("DeviceCast", schema, options));
  }

  bind({ inputs, outputs, numEnvs }: Layer): TransformHooks[] {
    const { device, outKeys } = this.options;
    const { inKeys = leavesOf(outputs.spec).map(([path]) => path) } = this.options;
    const actions = this.options.inKeys ? [] : sourcesOf(inputs, {}, "action");
    // The layer works `done` out from the other two flags, and puts it on their device.
    const shown = sourcesOf(outputs, { inKeys, outKeys }).filter(
      ({ outKey }) => this.options.inKeys ?? formatKey(outKey) !== '"done"',
    );
    return [...actions, ...shown].map(({ side, data, spec, outKey }) => {
      const moved = side.write(outKey, spec, device);
      return side === inputs ? { beforeStep: copier(moved, data, numEnvs) } : { update: copier(data, moved, numEnvs) };
    });
  }

  override apply(batch: TensorDict): TensorDict {
    const { device, inKeys } = this.options;
    if (inKeys) return super.apply(batch);
    checkBatch(this.name, batch);
    return batch.remap(batch.batchSize, batch.names, (leaf) => (leaf.device === device ? leaf : leaf.clone(device)));
  }
}

function copier(from: TypedArray, to: TypedArray, numEnvs: number): (copies: Copies) => void {
  const size = from.length / numEnvs;
  return (copies) => {
    if (copies.length === numEnvs) to.set(from);
    else for (const i of copies) for (let at = i * size; at < (i + 1) * size; at++) to[at] = from[at];
  };
}
