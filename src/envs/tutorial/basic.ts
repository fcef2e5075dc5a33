// Two tasks of one step and five actions. The observation is 0 before that step, and 1 after it.
import type { DiscreteSpec } from "../../specs/discrete.js";
import { spec } from "../../specs/spec.js";
import type { Copies } from "../copies.js";
import type { EnvOptions } from "../description.js";
import { Env } from "../env.js";

/** Action 2 earns 1, and the others -1. */
export class Basic extends Env<DiscreteSpec, DiscreteSpec> {
  constructor(options?: EnvOptions, id = "Basic-v0") {
    super({ id, observation: spec.discrete(2), action: spec.discrete(5) }, options);
  }

  protected resetCopies(copies: Copies): void {
    for (const i of copies) this.buffers.observation[i] = 0;
  }

  protected stepCopies(copies: Copies): void {
    const { observation, reward, terminated } = this.buffers;
    for (const i of copies) {
      reward[i] = this.rewardOf(i);
      observation[i] = terminated[i] = 1;
    }
  }

  protected rewardOf(copy: number): number {
    return this.buffers.action[copy] === 2 ? 1 : -1;
  }
}

/** Action a earns a normal reward whose mean and deviation are both a. */
export class NoisyBasic extends Basic {
  constructor(options?: EnvOptions) {
    super(options, "Basic-v2");
  }

  protected override rewardOf(copy: number): number {
    const action = this.buffers.action[copy];
    return action + action * this.random.normal(copy);
  }
}
