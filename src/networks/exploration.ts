import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { CopyPicker } from "../envs/copies.js";
import { type Act, type PolicyContext, type PolicyModule, actAtRandom } from "../envs/policy.js";
import { isFloatBox, unitsOf } from "./action-units.js";
import { type Schedule, schedule, valueAt } from "./schedule.js";

/** A module that changes the `action` that an earlier one has set. It does nothing for a greedy policy. */
export abstract class Exploration implements PolicyModule {
  readonly inKeys = ["action"];
  readonly outKeys = ["action"];
  /** The frames so far, at which schedules are read. Whoever learns moves it on; acting does not. */
  steps = 0;

  /** @internal The value of its schedule at {@link steps}. */
  get level(): number {
    return 0;
  }

  bind(context: PolicyContext): Act {
    return context.greedy ? () => undefined : this.explorer(context);
  }

  protected abstract explorer(context: PolicyContext): Act;
}

export interface EpsilonGreedyOptions {
  /** The probability of a random action. */
  epsilon: Schedule;
}

/** Now and then replaces the action by a random one, among those that `action_mask` allows. */
export class EpsilonGreedy extends Exploration {
  private readonly options: EpsilonGreedyOptions;

  constructor(options: EpsilonGreedyOptions) {
    super();
    this.options = parseOptions("EpsilonGreedy", z.strictObject({ epsilon: schedule(1) }), options);
  }

  get epsilon(): number {
    return valueAt(this.options.epsilon, this.steps);
  }

  /** @internal */
  override get level(): number {
    return this.epsilon;
  }

  protected explorer(context: PolicyContext): Act {
    const { td, random } = context;
    const atRandom = actAtRandom(context);
    const exploring = new Uint8Array(td.batchSize[0]);
    const picker = new CopyPicker();
    return (copies) => {
      const { epsilon } = this;
      if (epsilon === 0) return;
      for (const i of copies) exploring[i] = random.next(i) < epsilon ? 1 : 0;
      atRandom(picker.pick(copies, exploring));
    };
  }
}

export interface GaussianNoiseOptions {
  /** The deviation, in units of half the action's range. By default 0.1. */
  sigma?: Schedule;
}

/** Adds independent normal noise to a box action, and clips the sum to the bounds. */
export class GaussianNoise extends Exploration {
  private readonly sigma: Schedule;

  constructor(options?: GaussianNoiseOptions) {
    super();
    this.sigma = parseOptions("GaussianNoise", z.strictObject({ sigma: schedule().default(0.1) }), options).sigma;
  }

  /** @internal */
  override get level(): number {
    return valueAt(this.sigma, this.steps);
  }

  protected explorer(context: PolicyContext): Act {
    const { random } = context;
    return noiseAdder(
      "GaussianNoise",
      context,
      () => this.level,
      (copy) => random.normal(copy),
    );
  }
}

export interface OrnsteinUhlenbeckOptions {
  /** In units of half the action's range. By default 0.2. */
  sigma?: Schedule;
  /** How fast the noise returns to 0. By default 0.15. */
  theta?: number;
  /** The time of a step. By default 0.01. */
  dt?: number;
}

const driftSchema = z
  .strictObject({
    sigma: schedule().default(0.2),
    theta: z.number().min(0).default(0.15),
    dt: z.number().positive().default(0.01),
  })
  .refine(({ theta, dt }) => theta * dt <= 1, { error: 'must have "theta" times "dt" at most 1' });

/** Adds noise that drifts, x ← (1 - θ dt) x + σ √dt N(0, 1), and starts from 0 in each copy's episode. */
export class OrnsteinUhlenbeck extends Exploration {
  /** @internal */
  readonly options: z.output<typeof driftSchema>;

  constructor(options?: OrnsteinUhlenbeckOptions) {
    super();
    this.options = parseOptions("OrnsteinUhlenbeck", driftSchema, options);
  }

  /** @internal */
  override get level(): number {
    return valueAt(this.options.sigma, this.steps);
  }

  protected explorer(context: PolicyContext): Act {
    const { td, random, state } = context;
    const { theta, dt } = this.options;
    const [kept, spread] = [1 - theta * dt, Math.sqrt(dt)];
    const drift = state.take("drift", td.get("action").shape.slice(1)).data;
    return noiseAdder(
      "OrnsteinUhlenbeck",
      context,
      () => this.level,
      (copy, at) => (drift[at] = kept * drift[at] + spread * random.normal(copy)),
    );
  }
}

function noiseAdder(
  name: string,
  { where, td, actionSpec }: PolicyContext,
  sigma: () => number,
  noise: (copy: number, at: number) => number,
): Act {
  if (!isFloatBox(actionSpec)) {
    throw new InputError(
      `${where}: ${name} needs a box of floats, but the action is a ${String(actionSpec)}. Use EpsilonGreedy.`,
    );
  }
  const { size, low, high } = actionSpec;
  const { radius } = unitsOf(actionSpec);
  const { data: action } = td.get("action");
  return (copies) => {
    const scale = sigma();
    for (const i of copies) {
      for (let k = 0, at = i * size; k < size; k++, at++) {
        action[at] = Math.min(Math.max(action[at] + scale * radius[k] * noise(i, at), low[k]), high[k]);
      }
    }
  };
}
