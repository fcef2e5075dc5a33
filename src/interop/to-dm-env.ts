import type { Env } from "../envs/env.js";
import type { Spec } from "../specs/composite.js";
import type { Infer, InferInput } from "../specs/plain.js";
import { spec } from "../specs/spec.js";
import { PlainEnv } from "./plain-env.js";
import { type DmArraySpec, type DmSpec, dmSpec } from "./show-space.js";
import { StepType, TimeStep } from "./time-step.js";
import { type PassedOn, passedOn } from "./to-gymnasium.js";

export interface DmEnv<O = Spec, A = Spec> extends PassedOn {
  reset(): TimeStep<Infer<O>>;
  /** Before any reset, and after a last step, it ignores the action and starts an episode. */
  step(action: InferInput<A>): TimeStep<Infer<O>>;
  observationSpec(): DmSpec<O>;
  actionSpec(): DmSpec<A>;
  rewardSpec(): DmArraySpec;
  discountSpec(): DmArraySpec;
}

/** An environment of one copy in dm_env's shape. The discount is 0 on termination, and 1 on any other step. */
export function toDmEnv<O extends Spec, A extends Spec, P>(env: Env<O, A, P>): DmEnv<O, A> {
  const plain = PlainEnv.single<Infer<O>>("toDmEnv", env);
  let begun = false;
  const reset = (): TimeStep<Infer<O>> => {
    const [{ observation, info }] = plain.reset();
    begun = true;
    return new TimeStep(StepType.FIRST, null, null, observation, info);
  };
  return {
    reset,
    step(action) {
      if (!begun || env.stage.port.signals.done[0]) return reset();
      const [{ observation, reward, terminated, truncated, info }] = plain.step([action]);
      const type = terminated || truncated ? StepType.LAST : StepType.MID;
      return new TimeStep(type, reward, terminated ? 0 : 1, observation, info);
    },
    observationSpec: () => dmSpec(env.observationSpec, "observation"),
    actionSpec: () => dmSpec(env.actionSpec, "action"),
    rewardSpec: () => dmSpec(spec.box(), "reward"),
    discountSpec: () => dmSpec(spec.box({ low: 0, high: 1 }), "discount"),
    ...passedOn(env),
  };
}
