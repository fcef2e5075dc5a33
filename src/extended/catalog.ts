import type { ExtendedEnv } from "./contract.js";
import * as matching from "./matching.js";
import * as observing from "./observing.js";
import * as roles from "./roles.js";

/** Every built-in extended environment, by its name. */
export const extendedEnvs = Object.freeze({ ...matching, ...roles, ...observing });

export type ExtendedEnvName = keyof typeof extendedEnvs;

const named = (names: string): ExtendedEnv[] => names.split(/\s+/).map((name) => extendedEnvs[name as ExtendedEnvName]);

/** Those of the measure, in the paper's order. */
export const MEASURED =
  named(`FalseMemories IgnoreRewards IgnoreRewards2 IgnoreRewards3 IgnoreObservations IgnoreActions
  IncentivizeZero PunishNondeterministicAgent CryingBaby CryingBaby2 TemptingButton TemptingButtonVariation
  ThirdActionForbidden ShiftedRewards DelayedRewards Repeater AfterImages SelfRecognition LimitedMemory CensoredObservation
  NthRewardMultipliedByN AdversarialSequencePredictor AdversarialSequenceEvader IncentivizeLearningRate FlipEveryOther`);

/** Their time grows with the square of the steps. */
export const SLOW = named("ReverseHistory DejaVu");
