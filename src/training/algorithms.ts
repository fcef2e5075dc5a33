import * as z from "zod";
import { A2C, type A2COptions, a2cOptionsSchema } from "../agents/a2c.js";
import type { Agent } from "../agents/agent.js";
import { BC } from "../agents/bc.js";
import { DQN, type DQNOptions, dqnOptionsSchema } from "../agents/dqn.js";
import { MultiAgentPPO, type MultiAgentPPOOptions, multiAgentPpoOptionsSchema } from "../agents/multi-agent-ppo.js";
import { PPO, type PPOOptions, ppoOptionsSchema } from "../agents/ppo.js";
import { type BCOptions, offlineSchema } from "../agents/recording.js";
import { RecurrentPPO, type RecurrentPPOOptions, recurrentPpoOptionsSchema } from "../agents/recurrent-ppo.js";
import { SAC, type SACOptions, sacOptionsSchema } from "../agents/sac.js";
import { TD3BC, type TD3BCOptions, td3BcOptionsSchema } from "../agents/td3-bc.js";
import { TD3, type TD3Options, td3OptionsSchema } from "../agents/td3.js";
import type { TrainedPolicy } from "../agents/trained-policy.js";
import { InputError } from "../checks/errors.js";
import { show, suggest } from "../checks/words.js";
import type { Env } from "../envs/env.js";
import type { Dataset } from "../replay/dataset.js";
import type { TensorDict } from "../tensordict/tensordict.js";

export interface Algorithm {
  /** The agent's options, with their defaults. */
  readonly schema: z.ZodObject;
  create(from: Env | Dataset, options: object): Promise<Agent<TrainedPolicy, TensorDict | number>>;
}

/** `MultiAgentPPO` with one option settled by the algorithm's name. */
function multiAgent<K extends "centralCritic" | "shareWeights">(name: K, value: MultiAgentPPOOptions[K]) {
  const others = Object.entries(multiAgentPpoOptionsSchema.shape).filter(([key]) => key !== name);
  return {
    schema: z.strictObject(Object.fromEntries(others)),
    create: (env: Env, options: Omit<MultiAgentPPOOptions, K>) =>
      MultiAgentPPO.create(env, { ...options, [name]: value }),
  };
}

const MULTI_AGENT = {
  ippo: multiAgent("centralCritic", false),
  mappo: multiAgent("centralCritic", true),
  "self-play": multiAgent("shareWeights", "all"),
};

export type MultiAgentAlgorithm = keyof typeof MULTI_AGENT;

export function isMultiAgent(algo: string): boolean {
  return Object.hasOwn(MULTI_AGENT, algo);
}

const OFFLINE = {
  bc: { schema: offlineSchema, create: (dataset: Dataset, options: BCOptions) => BC.create(dataset, options) },
  "td3-bc": {
    schema: td3BcOptionsSchema,
    create: (dataset: Dataset, options: TD3BCOptions) => TD3BC.create(dataset, options),
  },
};

export function isOffline(algo: string): boolean {
  return Object.hasOwn(OFFLINE, algo);
}

/** Self-play's agents cancel each other's returns, so it is measured against random players. */
export function opponentFor(algo: unknown): "random" | undefined {
  return algo === "self-play" ? "random" : undefined;
}

/** An algorithm needs a line here, and its settings in `presets.ts`. */
export const ALGORITHMS = {
  ppo: { schema: ppoOptionsSchema, create: (env: Env, options: PPOOptions) => PPO.create(env, options) },
  a2c: { schema: a2cOptionsSchema, create: (env: Env, options: A2COptions) => A2C.create(env, options) },
  "recurrent-ppo": {
    schema: recurrentPpoOptionsSchema,
    create: (env: Env, options: RecurrentPPOOptions) => RecurrentPPO.create(env, options),
  },
  dqn: { schema: dqnOptionsSchema, create: (env: Env, options: DQNOptions) => DQN.create(env, options) },
  sac: { schema: sacOptionsSchema, create: (env: Env, options: SACOptions) => SAC.create(env, options) },
  td3: { schema: td3OptionsSchema, create: (env: Env, options: TD3Options) => TD3.create(env, options) },
  ...MULTI_AGENT,
  ...OFFLINE,
} satisfies Record<string, Algorithm>;

export type AlgorithmName = keyof typeof ALGORITHMS;

/** The options of an algorithm's own `create`. */
export type AgentOptions<A extends AlgorithmName> = Parameters<(typeof ALGORITHMS)[A]["create"]>[1];

/** The table's name for an algorithm, given in any letter case. */
export function algorithmName(given: unknown): AlgorithmName {
  const name = typeof given === "string" ? given.toLowerCase().replace(/[_+]/g, "-") : "";
  if (Object.hasOwn(ALGORITHMS, name)) return name as AlgorithmName;
  throw new InputError(`Unknown algorithm ${show(given)}. ${suggest(name, Object.keys(ALGORITHMS))}`);
}
