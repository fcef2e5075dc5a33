import * as z from "zod";
import type { Copies } from "../../envs/copies.js";
import { RunningMoments } from "../../objectives/moments.js";
import type { TypedArray } from "../../tensordict/dtype.js";
import { Tensor, zeros } from "../../tensordict/tensor.js";
import type { Layer } from "../layer.js";

/** The statistics of one tensor, with its elements in a flat list. */
export interface VecNormStatistics {
  /** The total weight of the samples: their number, if nothing decays. */
  count: number;
  mean: number[];
  variance: number[];
}

export const statisticsSchema = z
  .strictObject({ count: z.number().min(0), mean: z.array(z.number()), variance: z.array(z.number().min(0)) })
  .refine(({ mean, variance }) => mean.length === variance.length, { error: "must have a variance for each mean" });

/** Running moments that several environments feed, and that their snapshots cover. */
export class SharedMoments {
  readonly moments: RunningMoments;
  private readonly count = zeros([], "float64");

  constructor(size: number) {
    this.moments = new RunningMoments(size);
  }

  static from({ count, mean, variance }: VecNormStatistics): SharedMoments {
    const shared = new SharedMoments(mean.length);
    shared.count.data[0] = count;
    shared.moments.mean.set(mean);
    shared.moments.variance.set(variance);
    return shared;
  }

  /** Joins the layer's snapshots, and returns the function that takes in some copies' rows of `data`. */
  feeder(layer: Layer, name: string, data: TypedArray, decay: number): (copies: Copies) => void {
    const { moments } = this;
    const { size } = moments;
    const count = layer.keep(`${name} count`, this.count).data;
    for (const part of ["mean", "variance"] as const)
      layer.keep(`${name} ${part}`, new Tensor(moments[part], [size], "float64"));
    const rows = new Float64Array(data.length);
    const firstRows = new Map<number, Float64Array>();
    return (copies) => {
      let to = 0;
      for (const i of copies) for (let at = i * size; at < (i + 1) * size; at++) rows[to++] = data[at];
      let taken = firstRows.get(to);
      if (!taken) firstRows.set(to, (taken = rows.subarray(0, to)));
      moments.count = count[0] * decay ** copies.length;
      moments.update(taken);
      count[0] = moments.count;
    };
  }

  toJSON(): VecNormStatistics {
    return { count: this.count.data[0], mean: [...this.moments.mean], variance: [...this.moments.variance] };
  }
}
