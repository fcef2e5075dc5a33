import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import { TensorDict } from "../tensordict/tensordict.js";
import type { OutputOptions } from "./options.js";
import { splitTrajectories } from "./split-trajectories.js";

/** Splits, postprocesses and stores a batch, as far as the options ask for it. */
export function finish(where: string, collected: TensorDict, options: OutputOptions): TensorDict {
  const { postprocess, replay } = options;
  const split = options.splitTrajectories ? splitTrajectories(collected) : collected;
  const batch: unknown =
    typeof postprocess === "function" ? postprocess(split) : postprocess ? postprocess.apply(split) : split;
  if (!(batch instanceof TensorDict)) {
    throw new InputError(
      `${where}: "postprocess" must return a TensorDict, but gave ${show(batch)}. Return the batch.`,
    );
  }
  replay?.extend(batch);
  return batch;
}
