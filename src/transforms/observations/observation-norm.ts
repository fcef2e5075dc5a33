import * as z from "zod";
import { InputError } from "../../checks/errors.js";
import { parseOptions } from "../../checks/options.js";
import { RunningMoments } from "../../objectives/moments.js";
import { BoxSpec } from "../../specs/box.js";
import { firstNonFinite } from "../../tensordict/dtype.js";
import { formatKey } from "../../tensordict/key.js";
import { sizeOf } from "../../tensordict/shape.js";
import { Tensor, type Values } from "../../tensordict/tensor.js";
import type { TensorDict } from "../../tensordict/tensordict.js";
import { type KeyOptions, keyOptions } from "../keys.js";
import type { TransformHooks, Layer } from "../layer.js";
import { boundsOf, sourcesOf, unfit } from "../layout/rows.js";
import { namedLeaves } from "../stored.js";
import { Transform } from "../transform.js";
import { type Numbers, floatFor, numbers, spread } from "./numbers.js";

export interface ObservationNormOptions extends KeyOptions {
  /** By default 0. */
  loc?: Numbers;
  /** By default 1. */
  scale?: Numbers;
  /** Gives (x - loc) / scale in place of x * scale + loc. */
  standardNormal?: boolean;
}

const schema = keyOptions
  .extend({ loc: numbers.optional(), scale: numbers.optional(), standardNormal: z.boolean().optional() })
  .refine(({ loc, scale }) => (loc ?? scale) !== undefined, {
    error: 'must have "loc" or "scale", which ObservationNorm.fromBatch finds',
  });

/** A spread this small beside the mean is rounding. */
const CONSTANT = 1e-9;

/** A fixed affine map: x * scale + loc or, with `standardNormal`, (x - loc) / scale. */
export class ObservationNorm extends Transform<ObservationNormOptions> {
  constructor(options: ObservationNormOptions) {
    super(parseOptions("ObservationNorm", schema, options));
  }

  /** The one that gives each element mean 0 and deviation 1 over `batch`. A constant element is only shifted. */
  static fromBatch(batch: TensorDict, options?: KeyOptions): ObservationNorm {
    const where = "ObservationNorm.fromBatch";
    const keys = parseOptions(where, keyOptions, options);
    const leaves = namedLeaves(where, batch, keys.inKeys ?? ["observation"]);
    const mask = batch.has("collector.mask") ? batch.get("collector.mask").data : undefined;
    const [loc, scale]: [string, Values][][] = [[], []];
    for (const [path, leaf] of leaves) {
      const key = path[0] === "next" ? path.slice(1) : path;
      // `next` repeats most of the root's rows.
      if (key !== path && batch.has(key)) continue;
      const shape = leaf.shape.slice(batch.batchSize.length);
      const moments = new RunningMoments(sizeOf(shape));
      moments.update(mask ? leaf.data.filter((_, at) => mask[Math.floor(at / moments.size)]) : leaf.data);
      const { count, mean, variance } = moments;
      if (count < 2 || firstNonFinite(variance) >= 0) {
        const got = count < 2 ? `has ${count}` : "holds a NaN or an infinity";
        throw new InputError(`${where}: ${formatKey(path)} must have at least 2 rows, all finite, but ${got}.`);
      }
      const deviation = variance
        .map((value) => Math.sqrt((value * count) / (count - 1)))
        .map((value, k) => (value > CONSTANT * Math.abs(mean[k]) ? value : 1));
      loc.push([key.join("."), new Tensor(mean, shape, "float64").toArray()]);
      scale.push([key.join("."), new Tensor(deviation, shape, "float64").toArray()]);
    }
    const [means, deviations] = [loc, scale].map((all) => (all.length > 1 ? Object.fromEntries(all) : all[0][1]));
    return new ObservationNorm({ ...keys, loc: means, scale: deviations, standardNormal: true });
  }

  bind({ outputs }: Layer): TransformHooks[] {
    const { standardNormal } = this.options;
    return sourcesOf(outputs, this.options).map((source) => {
      const { data, spec, outKey } = source;
      const { shape, size } = spec;
      const loc = spread(source, "loc", this.options.loc ?? 0);
      const scale = spread(source, "scale", this.options.scale ?? 1);
      if (scale.includes(0)) throw unfit(source, `"scale" is 0 in element ${scale.indexOf(0)}. Use 1 to leave it be.`);
      const none = new Float64Array(size);
      const [centre, gain, shift] = standardNormal ? [loc, scale.map((by) => 1 / by), none] : [none, scale, loc];
      const [a, b] = boundsOf(spec).map((bounds) => bounds.map((x, k) => (x - centre[k]) * gain[k] + shift[k]));
      const [low, high] = [Math.min, Math.max].map((pick) => a.map((bound, k) => pick(bound, b[k])));
      const result = outputs.write(outKey, new BoxSpec({ low, high, shape, dtype: floatFor(spec.dtype) }));
      return {
        update(copies) {
          for (const i of copies)
            for (let k = 0, at = i * size; k < size; k++, at++)
              result[at] = (data[at] - centre[k]) * gain[k] + shift[k];
        },
      };
    });
  }
}
