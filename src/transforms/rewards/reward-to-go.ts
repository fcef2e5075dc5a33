import * as z from "zod";
import { InputError } from "../../checks/errors.js";
import { parseOptions } from "../../checks/options.js";
import { show } from "../../checks/words.js";
import { SIGNAL_SPECS } from "../../envs/stage.js";
import { sizeOf } from "../../tensordict/shape.js";
import { zeros } from "../../tensordict/tensor.js";
import type { TensorDict } from "../../tensordict/tensordict.js";
import { type KeyOptions, keyOptions, keyPairs } from "../keys.js";
import { checkBatch, storedSide } from "../stored.js";
import { type Runs, Transform } from "../transform.js";

export interface RewardToGoOptions extends KeyOptions {
  /** The discount. By default 1. */
  gamma?: number;
}

const schema = keyOptions.extend({ gamma: z.number().min(0).max(1).optional() });

/**
 * Replaces each stored reward by the discounted sum of it and the later ones of its episode. Where the batch holds only
 * the start of an episode, the sum stops at the last step that it holds.
 */
export class RewardToGo extends Transform<RewardToGoOptions> {
  constructor(options?: RewardToGoOptions) {
    super(parseOptions("RewardToGo", schema, options));
  }

  override get runs(): Runs {
    return "stored";
  }

  bind(): never {
    throw new InputError(
      "RewardToGo needs the rewards that are still to come, so it cannot run in an environment. " +
        "Call its apply on a rollout or on a collector's batch.",
    );
  }

  override apply(batch: TensorDict): TensorDict {
    checkBatch(this.name, batch);
    const { batchSize, names } = batch;
    const time = names.indexOf("time");
    if (time < 0 || !batch.has("next.done")) {
      throw new InputError(
        `RewardToGo needs episodes: a batch with "next.done" and a dimension named "time", as rollouts have. ` +
          `This one has ${time < 0 ? `dimensions named ${show(names)}` : 'no "next.done"'}.`,
      );
    }
    const { gamma = 1 } = this.options;
    const rows = sizeOf(batchSize);
    // Row r + stride is the step after row r.
    const stride = sizeOf(batchSize.slice(time + 1));
    const { real, goesOn } = linksOf(batch, stride, batchSize[time]);
    const result = batch.exclude();
    for (const [inKey, outKey] of keyPairs(storedSide(this.name, batch.get("next")), this.options, "reward")) {
      const { data: reward, shape, dtype } = batch.get(["next", ...inKey]);
      const size = reward.length / rows;
      const sums = new Float64Array(reward.length);
      for (let row = rows - 1; row >= 0; row--) {
        if (!real(row)) continue;
        const more = goesOn(row);
        for (let at = row * size; at < (row + 1) * size; at++)
          sums[at] = more ? reward[at] + gamma * sums[at + stride * size] : reward[at];
      }
      const toGo = zeros(shape, dtype === "float64" ? dtype : "float32");
      toGo.data.set(sums);
      result.set(["next", ...outKey], toGo);
    }
    return result;
  }
}

/** Whether a row is no padding, and whether the batch has a next step of its episode. */
function linksOf(
  batch: TensorDict,
  stride: number,
  steps: number,
): Record<"real" | "goesOn", (row: number) => boolean> {
  const place = { where: "RewardToGo", path: ["next", "done"], batchSize: batch.batchSize };
  const done = SIGNAL_SPECS.done.checkLayout(batch.get("next.done"), place).data;
  const [mask, ids] = ["collector.mask", "collector.traj_ids"].map((key) =>
    batch.has(key) ? batch.get(key).data : undefined,
  );
  return {
    real: (row) => mask?.[row] !== 0,
    goesOn: (row) => Math.floor(row / stride) % steps < steps - 1 && !done[row] && ids?.[row] === ids?.[row + stride],
  };
}
