import { RewardSign, RewardSum } from "./rewards.js";
import { StepCounter } from "./step-counter.js";

/** The transforms that a `{ name, options }` can name. */
export const BUILTIN_TRANSFORMS: ReadonlyMap<string, unknown> = new Map(
  Object.entries({ RewardSign, RewardSum, StepCounter }),
);
