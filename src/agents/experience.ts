import * as z from "zod";
import { count, seed } from "../checks/options.js";
import type { Env } from "../envs/env.js";
import { threads } from "../networks/create.js";
import { EpsilonGreedy, type Exploration } from "../networks/exploration.js";
import { type Schedule, schedule, valueAt } from "../networks/schedule.js";
import type { Seed } from "../random/streams.js";
import { ReplayBuffer } from "../replay/buffer.js";
import { frameStacksOf } from "../replay/frame-stacks.js";
import { MemoryStorage } from "../replay/memory-storage.js";
import type { Sampler } from "../replay/sampler.js";
import type { Storage } from "../replay/storage.js";
import { TensorDict } from "../tensordict/tensordict.js";
import { MultiStep } from "../transforms/rewards/multi-step.js";
import type { AgentState } from "./agent-state.js";
import { checkRollout } from "./check-batch.js";
import { Features } from "./features.js";
import { RewardScaler, outcomesOf } from "./reward-scaler.js";
import { type Transitions, bindTransitions, transitionKeys } from "./transitions.js";

/** The options that DQN, SAC and TD3 share. */
export interface OffPolicyOptions {
  /** Seeds the first weights and the draws from replay. Exploration draws from the environment's streams. */
  seed?: Seed;
  hidden?: number[];
  activation?: "tanh" | "relu";
  /** The threads that an update is spread over, by default 1. Another number rounds differently. */
  threads?: number;
  learningRate?: Schedule;
  gamma?: number;
  /** How many steps' rewards a target sums before it bootstraps. */
  nStep?: number;
  /** The rows of one gradient step. */
  batchSize?: number;
  /** Gradient steps for each frame. It may be a fraction. */
  updatesPerStep?: number;
  /** Until this many frames, actions are random and nothing is learnt. */
  learningStarts?: number;
  /** The frames that replay holds in memory. */
  bufferSize?: number;
  /** In place of that memory, such as a `DiskStorage`. */
  storage?: Storage;
  /** Draws single rows with no weights. By default uniform. */
  sampler?: Sampler;
  normalizeObservations?: boolean;
  /** Divides rewards by the running root mean square of the discounted return. */
  normalizeRewards?: boolean;
}

const isObject = (given: unknown): boolean => typeof given === "object" && given !== null;

export const offPolicySchema = z.strictObject({
  seed: seed.default(0),
  threads,
  hidden: z.array(count).default([64, 64]),
  activation: z.enum(["tanh", "relu"]).default("relu"),
  learningRate: schedule().default(1e-3),
  gamma: z.number().min(0).max(1).default(0.99),
  nStep: count.max(1000).default(1),
  batchSize: count.max(1e6).default(128),
  updatesPerStep: z.number().min(0).max(1e4).default(1),
  learningStarts: z.int().min(0).default(1000),
  bufferSize: count.default(100_000),
  storage: z.custom<Storage>(isObject, { error: "must be a storage" }).optional(),
  sampler: z
    .custom<Sampler>((given) => isObject(given) && !(given as Sampler).weighted && !(given as Sampler).length, {
      error: 'must draw single rows with no weights (for priorities, DQN has "prioritized")',
    })
    .optional(),
  normalizeObservations: z.boolean().default(true),
  normalizeRewards: z.boolean().default(true),
}) satisfies z.ZodType<OffPolicyOptions>;

/** What an off-policy agent has seen: its replay, its statistics, and how many gradient steps are due. */
export class Experience {
  readonly features: Features;
  readonly replay: ReplayBuffer;
  /** The modules that a policy explores with: the agent's own, and then random actions until learning starts. */
  readonly exploration: readonly Exploration[];
  /** The frames and the gradient steps so far. */
  steps = 0;
  updates = 0;
  /** The fraction of a gradient step that is left over from earlier batches. */
  owed = 0;
  private readonly scaler: RewardScaler;
  private readonly keys: string[];

  constructor(
    private readonly where: string,
    env: Env,
    private readonly options: z.output<typeof offPolicySchema>,
    parts: { state: AgentState; exploration?: Exploration; sampler?: Sampler },
  ) {
    const { state, sampler = options.sampler } = parts;
    const {
      seed,
      gamma,
      nStep,
      learningStarts,
      storage = new MemoryStorage({ capacity: options.bufferSize }),
    } = options;
    this.features = new Features(env.observationSpec, options.normalizeObservations);
    this.scaler = new RewardScaler(gamma);
    const multiStep = new MultiStep({ n: nStep, gamma });
    this.replay = new ReplayBuffer({ storage, sampler, seed, multiStep, frameStacks: frameStacksOf(env) });
    const warmUp = new EpsilonGreedy({ epsilon: (steps) => Number(steps < learningStarts) });
    this.exploration = parts.exploration ? [parts.exploration, warmUp] : [warmUp];

    this.keys = transitionKeys(env.outputSpec.has("action_mask") ? ["next.action_mask"] : []);
    const none = [0, env.numEnvs];
    const next = env.outputSpec.zero(none);
    const empty = new TensorDict(
      { observation: env.observationSpec.zero(none), action: env.actionSpec.zero(none), next },
      none,
      ["time", "env"],
    );
    // This tells the storage its size, so that one too large is refused before any training.
    this.replay.extend(empty.select(...this.keys));

    for (const name of ["steps", "updates", "owed"] as const) state.addField(name, this, name);
    state.addFeatures(this.features);
    this.scaler.addTo(state);
    state.onRestore(() => this.advance(0));
  }

  get learningRate(): number {
    return valueAt(this.options.learningRate, this.steps);
  }

  /** Stores a batch, moves the statistics, and returns the number of gradient steps to take for it. */
  add(batch: TensorDict): number {
    const { learningStarts, updatesPerStep, normalizeRewards } = this.options;
    checkRollout(this.where, batch, this.keys);
    this.replay.store(batch, this.keys);
    this.features.update(batch, this.where);
    const outcomes = outcomesOf(batch);
    const frames = outcomes.rewards.length;
    if (normalizeRewards) this.scaler.update(outcomes);
    this.advance(frames);
    if (this.steps <= learningStarts) return 0;
    this.owed += frames * updatesPerStep;
    // Ten times 0.1 falls just short of 1.
    const due = Math.floor(this.owed + 1e-9);
    this.owed -= due;
    return due;
  }

  bind(): Transitions {
    const { where, replay, features, scaler } = this;
    return bindTransitions(where, { replay, features, scaler }, this.options.batchSize, () => this.updates++);
  }

  private advance(frames: number): void {
    this.steps += frames;
    for (const module of this.exploration) module.steps = this.steps;
  }
}
