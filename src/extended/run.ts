import * as z from "zod";
import { InputError, LockstepError } from "../checks/errors.js";
import { callback, count, parseOptions } from "../checks/options.js";
import { messageWithPlace } from "../checks/stack-frames.js";
import { show, suggest } from "../checks/words.js";
import { isList } from "../tensordict/tensor.js";
import { type ExtendedEnvName, extendedEnvs } from "./catalog.js";
import type { ExtendedAgent, ExtendedAgentClass, ExtendedAgentOptions, ExtendedEnv } from "./contract.js";
import { type Pools, poolsOf, withPools } from "./pools.js";

/** Where a run's random numbers come from. */
export interface PoolOptions {
  /** By default 0. */
  seed?: number;
  /** Your own numbers in [0, 1), in place of the seed's. */
  pools?: Pools;
}

export interface RunExtendedOptions extends PoolOptions {
  /** Negates the agent's rewards. Its copies still get the plain ones. */
  opposite?: boolean;
  /** Hears of each transition that the agent is trained on. */
  onStep?: ExtendedAgent["train"];
}

const isUniform = (value: unknown): boolean => typeof value === "number" && value >= 0 && value < 1;
const pool = z.custom<ArrayLike<number>>(
  (given) => isList(given) && given.length > 0 && Array.from(given).every(isUniform),
  {
    error: "must be a list of numbers from 0 to below 1",
  },
);
export const poolShape = {
  seed: z.int().default(0),
  pools: z.strictObject({ agent: pool, environment: pool }).optional(),
};

const schema = z.strictObject({
  ...poolShape,
  opposite: z.boolean().default(false),
  onStep: callback<ExtendedAgent["train"]>().optional(),
});
const envSchema = z.object({ name: z.string().min(1), numActions: count, numObservations: count, start: callback() });

/** Runs an agent in one environment, and returns the sum of its rewards. */
export function runExtended(
  Agent: ExtendedAgentClass,
  env: ExtendedEnvName | ExtendedEnv,
  steps: number,
  options?: RunExtendedOptions,
): number {
  const where = "runExtended";
  checkRun(where, Agent, steps);
  const { seed, pools = poolsOf(seed), ...rest } = parseOptions(where, schema, options);
  return play(Agent, findEnv(where, env), steps, pools, rest);
}

export function checkRun(where: string, Agent: unknown, steps: unknown): void {
  if (typeof Agent !== "function")
    throw new InputError(
      `${where}: expected an agent's class, so that environments can build copies, but got ${show(Agent)}.`,
    );
  parseOptions(where, z.object({ steps: count }), { steps });
}

export function findEnv(where: string, env: unknown): ExtendedEnv {
  if (typeof env !== "string") {
    parseOptions(`${where}: an environment`, envSchema, env);
    return env as ExtendedEnv;
  }
  if (Object.hasOwn(extendedEnvs, env)) return extendedEnvs[env as ExtendedEnvName];
  throw new InputError(`${where}: unknown environment ${show(env)}. ${suggest(env, Object.keys(extendedEnvs))}`);
}

export function play(
  Agent: ExtendedAgentClass,
  env: ExtendedEnv,
  steps: number,
  pools: Pools,
  { opposite, onStep }: Pick<RunExtendedOptions, "opposite" | "onStep">,
): number {
  const { name, numActions, numObservations } = env;
  const where = opposite ? `The opposite of ${name}` : name;
  const { environment } = pools;
  const checkObs = (obs: number): number => {
    if (isBelow(obs, numObservations)) return obs;
    throw new InputError(
      `${where}: an observation must be a whole number from 0 to ${numObservations - 1}, but is ${show(obs)}.`,
    );
  };
  function run(): number {
    const game = env.start({
      copy: (options) =>
        new Checked(`${where}: a copy of the agent`, Agent, { numActions, numObservations, ...options }),
      random: (index) => environment[index % environment.length],
    });
    const player = new Checked(`${where}: the agent`, Agent, { numActions, numObservations });
    let total = 0;
    for (let t = 1, obs = checkObs(game.obs); t <= steps; t++) {
      const action = player.act(obs);
      const next = game.step(action, t);
      if (!Number.isFinite(next.reward))
        throw new InputError(
          `${where}: step() must return { reward, obs } with a finite reward, but step ${t} gave ${show(next)}.`,
        );
      // Unlike -0, 0 - 0 is 0.
      const reward = opposite ? 0 - next.reward : next.reward;
      player.train(obs, action, reward, checkObs(next.obs));
      onStep?.(obs, action, reward, next.obs);
      total += reward;
      obs = next.obs;
    }
    return total;
  }
  try {
    return withPools(pools, run);
  } catch (error) {
    if (error instanceof LockstepError) throw error;
    throw new LockstepError(`${where}: the run threw: ${messageWithPlace(error)}`, { cause: error });
  }
}

const isBelow = (value: number, limit: number): boolean => Number.isInteger(value) && value >= 0 && value < limit;

/** An agent whose illegal actions are refused. */
class Checked implements ExtendedAgent {
  private readonly agent: ExtendedAgent;
  private readonly numActions: number;

  constructor(
    private readonly who: string,
    Agent: ExtendedAgentClass,
    options: ExtendedAgentOptions,
  ) {
    this.numActions = options.numActions;
    this.agent = new Agent(options);
    const lacking = (["act", "train"] as const).find((method) => typeof this.agent[method] !== "function");
    if (lacking) throw new InputError(`${who} has no ${lacking}(). It needs act(obs) and train(oPrev, a, r, oNext).`);
  }

  get learningRate(): number | undefined {
    return this.agent.learningRate;
  }

  act(obs: number): number {
    const action = this.agent.act(obs);
    if (isBelow(action, this.numActions)) return action;
    throw new InputError(
      `${this.who} must answer with a whole number from 0 to ${this.numActions - 1}, but act(${obs}) gave ${show(action)}. ` +
        'Go by the "numActions" that it is built with.',
    );
  }

  train(oPrev: number, a: number, r: number, oNext: number): void {
    this.agent.train(oPrev, a, r, oNext);
  }
}
