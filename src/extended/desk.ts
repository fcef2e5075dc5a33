// Building a real agent is async and costly, while environments build many copies at once. So copies take turns at one.
import { A2C } from "../agents/a2c.js";
import type { Agent } from "../agents/agent.js";
import { DQN } from "../agents/dqn.js";
import { PPO } from "../agents/ppo.js";
import { DefinedEnv } from "../envs/defined-env.js";
import type { Env } from "../envs/env.js";
import type { Seed } from "../random/streams.js";
import { spec } from "../specs/spec.js";
import type { TensorDict } from "../tensordict/tensordict.js";

interface Recipe {
  /** The transitions of one update. */
  readonly batch: number;
  readonly learningRate: number;
  /** The share of random actions, if it takes the best one otherwise. If not, it samples from a softmax. */
  readonly epsilon?: number;
  create(env: Env, common: { seed: Seed; learningRate: () => number; normalizeRewards: false }): Promise<Agent>;
}

/** Stable-Baselines3's defaults, which the paper's agents had. Like those, DQN learns from its first steps on. */
export const RECIPES = {
  dqn: {
    batch: 4,
    learningRate: 1e-4,
    epsilon: 0.05,
    create: (env, common) =>
      DQN.create(env, {
        ...common,
        batchSize: 32,
        updatesPerStep: 0.25,
        learningStarts: 0,
        targetInterval: 10_000,
        nStep: 1,
        double: false,
      }),
  },
  a2c: { batch: 5, learningRate: 7e-4, create: (env, common) => A2C.create(env, common) },
  ppo: {
    batch: 2048,
    learningRate: 3e-4,
    create: (env, common) => PPO.create(env, { ...common, epochs: 10, minibatchSize: 64 }),
  },
} satisfies Record<string, Recipe>;

/** What a copy has learnt, while it is away from a desk. */
interface Notes {
  readonly agent: TensorDict;
  readonly replay?: TensorDict;
}

/** A copy of an agent, as a desk knows it. */
export interface Pupil {
  readonly learningRate: number;
  notes?: Notes;
}

/** One real agent, which holds the state of the pupil who used it last. */
export class Desk {
  pupil?: Pupil;
  /** The network's outputs for every observation before any learning. */
  readonly firstScores: Float32Array;
  private readonly blank: Notes;
  private readonly everyObservation: Float32Array;

  static async create(recipe: Recipe, numActions: number, numObservations: number, seed: Seed): Promise<Desk> {
    const env = new DefinedEnv({
      id: "Extended",
      observation: spec.discrete(numObservations),
      action: spec.discrete(numActions),
      reset: () => null,
      step: () => ({ reward: 0 }),
      observe: () => 0,
    });
    const rate = { now: recipe.learningRate };
    const agent = await recipe.create(env, { seed, learningRate: () => rate.now, normalizeRewards: false });
    return new Desk(agent, rate, numObservations);
  }

  private constructor(
    private readonly agent: Agent,
    private readonly rate: { now: number },
    numObservations: number,
  ) {
    this.everyObservation = new Float32Array(numObservations * numObservations).map((_, at) =>
      Number(at % (numObservations + 1) === 0),
    );
    this.firstScores = new Float32Array(numObservations * agent.policy.network.outputSize);
    agent.policy.network.forward(this.everyObservation, this.firstScores);
    this.blank = this.notes();
  }

  /** Updates a pupil's networks, and writes their new outputs for every observation. */
  teach(pupil: Pupil, batch: TensorDict, scores: Float32Array): void {
    const { agent } = this;
    if (pupil !== this.pupil) {
      if (this.pupil) this.pupil.notes = this.notes();
      const { agent: weights, replay } = pupil.notes ?? this.blank;
      agent.restore(weights);
      if (replay) agent.replay?.restore(replay);
      [this.pupil, pupil.notes, this.rate.now] = [pupil, undefined, pupil.learningRate];
    }
    agent.update(batch);
    agent.policy.network.forward(this.everyObservation, scores);
  }

  private notes(): Notes {
    return { agent: this.agent.snapshot(), replay: this.agent.replay?.snapshot() };
  }
}
