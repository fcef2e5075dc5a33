import * as z from "zod";
import { InputError } from "../../checks/errors.js";
import { count, parseOptions } from "../../checks/options.js";
import { show } from "../../checks/words.js";
import { groupNamesIn } from "../../envs/agents/groups.js";
import { SIGNAL_SPECS } from "../../envs/stage.js";
import { sizeOf } from "../../tensordict/shape.js";
import { Tensor, zeros } from "../../tensordict/tensor.js";
import type { TensorDict } from "../../tensordict/tensordict.js";
import { checkBatch } from "../stored.js";
import { type Runs, Transform } from "../transform.js";

export interface MultiStepOptions {
  /** The most steps in a window. With 1, only `next.discount` is added. */
  n: number;
  gamma: number;
}

const schema = z.strictObject({ n: count.max(1000), gamma: z.number().min(0).max(1) });

/**
 * Makes each transition span up to `n` steps of its episode. `next` becomes that of the window's last step, with the
 * discounted sum of the rewards, and gains `discount`: gamma to the number of steps spanned, or 0 after a termination.
 * The n-step target is then `next.reward` + `next.discount` × V(`next.observation`).
 */
export class MultiStep extends Transform<MultiStepOptions> {
  constructor(options: MultiStepOptions) {
    super(parseOptions("MultiStep", schema, options));
  }

  override get runs(): Runs {
    return "stored";
  }

  bind(): never {
    throw new InputError(
      "MultiStep needs the steps that are still to come, so it cannot run in an environment. " +
        'Call its apply on a batch, or pass it to a ReplayBuffer as "multiStep".',
    );
  }

  override apply(batch: TensorDict): TensorDict {
    checkBatch(this.name, batch);
    const { batchSize, names } = batch;
    const time = names.indexOf("time");
    if (time < 0) {
      throw new InputError(
        `MultiStep needs a dimension named "time", as rollouts have. This batch's are named ${show(names)}.`,
      );
    }
    checkTransitions(this.name, batch);
    if (groupNamesIn(batch, batch.keys()).length > 0)
      throw new InputError("MultiStep is for one agent, as each of several ends at a step of its own. Leave it out.");
    const { n, gamma } = this.options;
    const rows = sizeOf(batchSize);
    // Row r + stride is the step after row r.
    const stride = sizeOf(batchSize.slice(time + 1));
    const goesOn = linksOf(batch, stride, batchSize[time]);
    const { data: rewards, shape, dtype } = batch.get("next.reward");
    const terminated = batch.get("next.terminated").data;
    const size = rewards.length / rows;
    const sums = Float64Array.from(rewards);
    const [lasts, discount] = [new Int32Array(rows), zeros(batchSize)];
    for (let row = 0; row < rows; row++) {
      let [last, factor] = [row, gamma];
      for (let taken = 1; taken < n && goesOn[last]; taken++, factor *= gamma) {
        last += stride;
        for (let k = 0; k < size; k++) sums[row * size + k] += factor * rewards[last * size + k];
      }
      lasts[row] = last;
      discount.data[row] = terminated[last] ? 0 : factor;
    }
    const reward = zeros(shape, dtype === "float64" ? dtype : "float32");
    reward.data.set(sums);
    const next = batch.get("next").apply((leaf) => {
      const flat = leaf.reshape([rows, ...leaf.shape.slice(batchSize.length)]);
      return flat.index(lasts).reshape(leaf.shape).clone(leaf.device);
    });
    return batch.exclude().set("next", next.set("reward", reward).set("discount", discount));
  }
}

/** Refuses a batch that n-step windows cannot be made of. */
export function checkTransitions(where: string, batch: TensorDict): void {
  for (const key of ["next.reward", "next.terminated"]) {
    if (!batch.has(key)) throw new InputError(`${where} needs "${key}", as rollouts have, but the batch lacks it.`);
  }
  const place = { where, path: ["next", "terminated"], batchSize: batch.batchSize };
  SIGNAL_SPECS.terminated.checkLayout(batch.get("next.terminated"), place);
  if (batch.has("next.discount")) {
    throw new InputError(`${where} needs single steps, but the batch has "next.discount". Apply MultiStep only once.`);
  }
}

/** For each row, whether the batch's following step is of the same episode, with no cut between them. */
function linksOf(batch: TensorDict, stride: number, steps: number): Uint8Array {
  const rows = sizeOf(batch.batchSize);
  const dataOf = (key: string): Tensor["data"] | undefined => (batch.has(key) ? batch.get(key).data : undefined);
  const ends = ["next.done", "next.terminated", "next.truncated"].map(dataOf);
  const [mask, ids] = ["collector.mask", "collector.traj_ids"].map(dataOf);
  const links = new Uint8Array(rows).map((_, row) => {
    const inside = Math.floor(row / stride) % steps < steps - 1 && mask?.[row] !== 0 && mask?.[row + stride] !== 0;
    return Number(inside && ids?.[row] === ids?.[row + stride] && !ends.some((flags) => flags?.[row]));
  });
  for (const [path, { data }] of batch.leaves()) {
    const next: unknown = path[0] === "observation" && batch.has(["next", ...path]) && batch.get(["next", ...path]);
    if (!(next instanceof Tensor)) continue;
    const [shown, size] = [(next as Tensor).data, data.length / rows];
    for (let row = 0; row < rows && shown.length === data.length; row++) {
      for (let at = row * size; at < (row + 1) * size && links[row]; at++)
        if (!Object.is(shown[at], data[at + stride * size])) links[row] = 0;
    }
  }
  return links;
}
