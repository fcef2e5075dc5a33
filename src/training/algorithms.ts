import type * as z from "zod";
import type { NetworkPolicy } from "../agents/network-policy.js";
import { PPO, ppoOptionsSchema } from "../agents/ppo.js";
import { InputError } from "../checks/errors.js";
import { show, suggest } from "../checks/words.js";
import type { Env } from "../envs/env.js";
import type { TensorDict } from "../tensordict/tensordict.js";

/** What the trainer needs of an agent. */
export interface Agent {
  readonly policy: NetworkPolicy;
  /** Learns from a batch, which it must not keep, and returns numbers for the log: the same names each time. */
  update(batch: TensorDict): object;
}

interface Algorithm {
  /** The agent's options, with their defaults. */
  readonly schema: z.ZodObject;
  create(env: Env, options: object): Promise<Agent>;
}

export const ALGORITHMS = {
  ppo: { schema: ppoOptionsSchema, create: (env, options) => PPO.create(env, options) },
} satisfies Record<string, Algorithm>;

export type AlgorithmName = keyof typeof ALGORITHMS;

/** The table's name for an algorithm, given in any letter case. */
export function algorithmName(given: unknown): AlgorithmName {
  const name = typeof given === "string" ? given.toLowerCase() : "";
  if (Object.hasOwn(ALGORITHMS, name)) return name as AlgorithmName;
  throw new InputError(`Unknown algorithm ${show(given)}. ${suggest(name, Object.keys(ALGORITHMS))}`);
}
