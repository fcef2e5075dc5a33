import * as z from "zod";
import { InputError, LockstepError } from "../checks/errors.js";
import { count, parseOptions, seed } from "../checks/options.js";
import { MultiAgentPolicy } from "../envs/agents/multi-agent-policy.js";
import { CopyPicker } from "../envs/copies.js";
import { type Env, checkEnvArgument } from "../envs/env.js";
import type { Policy } from "../envs/policy.js";
import { Runner } from "../envs/runner.js";
import type { Seed } from "../random/streams.js";
import { nextTurn } from "./next-turn.js";

export interface EvaluateOptions {
  /** By default 100. */
  episodes?: number;
  /** Whether the policy takes its likeliest action (the default), or samples as in training. */
  greedy?: boolean;
  /** Reseeds the environment first, so that every evaluation meets the same starts. */
  seed?: Seed;
  /**
   * With several agents: the policy plays each agent in turn, for an equal share of the episodes, and this plays all the
   * others. The returns are then that agent's.
   */
  opponent?: Policy | "random";
}

/** Returns and lengths are those of the environment itself, whatever transforms make of its rewards. */
export interface Evaluation {
  meanReturn: number;
  /** The standard deviation of the returns. */
  stdReturn: number;
  meanLength: number;
  episodes: number;
  returns: number[];
  lengths: number[];
  /** With several agents, each one's return in each episode. `returns` has their sums, unless there is an opponent. */
  agentReturns?: Record<string, number[]>;
  hadOpponent?: true;
}

const schema = z.strictObject({
  episodes: count.max(1e7).default(100),
  greedy: z.boolean().default(true),
  seed: seed.optional(),
  opponent: z.custom<Policy | "random">().optional(),
});

/** An evaluation gave up on an episode that does not end. */
export class EndlessEpisodeError extends LockstepError {}

/** Without a time limit, a policy that is stuck would never finish. */
const LONGEST_UNLIMITED_EPISODE = 100_000;
const FRAMES_PER_TURN = 16_384;

/**
 * Plays whole episodes, and changes no statistics of the policy or of transforms. Without a policy, actions are random.
 *
 * Each copy owes a fixed share of the episodes. Taking the first ones to finish would favour short episodes.
 */
export async function evaluate(env: Env, policy?: Policy, options?: EvaluateOptions): Promise<Evaluation> {
  checkEnvArgument("evaluate", env);
  const { episodes, greedy, seed, opponent } = parseOptions("evaluate", schema, options);
  if (seed !== undefined) env.store.reseed(seed, env.core.all);
  const played = await (opponent === undefined
    ? playEpisodes(env, policy, episodes, greedy)
    : playMatches(env, policy, opponent, episodes, greedy));
  const { returns, lengths } = played;
  const meanReturn = mean(returns);
  const stdReturn = Math.sqrt(mean(returns.map((value) => (value - meanReturn) ** 2)));
  return { meanReturn, stdReturn, meanLength: mean(lengths), episodes, ...played };
}

type Played = Pick<Evaluation, "returns" | "lengths" | "agentReturns" | "hadOpponent">;

async function playMatches(
  env: Env,
  policy: Policy | undefined,
  opponent: Policy | "random",
  episodes: number,
  greedy: boolean,
): Promise<Played> {
  const seats = env.groups.flatMap(({ name, agents }) => agents.map((agent) => [agent, name] as const));
  if (seats.length < 2) throw new InputError(`evaluate: "opponent" is for several agents, but ${env.id} has one.`);
  const memberOf = (side: Policy | "random", seat: (typeof seats)[number]): Policy | "random" =>
    side instanceof MultiAgentPolicy ? (side as MultiAgentPolicy).of(...seat) : side;
  const matches: Played[] = [];
  for (const [k, own] of seats.slice(0, episodes).entries()) {
    const members = seats.map(
      (seat) => [seat[0], memberOf(seat === own ? (policy ?? "random") : opponent, seat)] as const,
    );
    const share = Math.ceil((episodes - k) / seats.length);
    const match = await playEpisodes(env, new MultiAgentPolicy(Object.fromEntries(members)), share, greedy);
    matches.push({ ...match, returns: match.agentReturns?.[own[0]] ?? [] });
  }
  const returnsOf = (agent: string): number[] => matches.flatMap(({ agentReturns }) => agentReturns?.[agent] ?? []);
  return {
    returns: matches.flatMap(({ returns }) => returns),
    lengths: matches.flatMap(({ lengths }) => lengths),
    agentReturns: Object.fromEntries(seats.map(([agent]) => [agent, returnsOf(agent)])),
    hadOpponent: true,
  };
}

async function playEpisodes(env: Env, policy: Policy | undefined, episodes: number, greedy: boolean): Promise<Played> {
  const { core, numEnvs } = env;
  const ledgers = core.groupReturns.flatMap(({ agents, returns: running }) =>
    agents.map((agent, k) => ({
      agent,
      all: new Array<number>(episodes),
      of: (i: number) => running[i * agents.length + k],
    })),
  );
  const returns = new Array<number>(episodes).fill(0);
  const lengths = new Array<number>(episodes).fill(0);
  // Copy i plays episodes i, i + numEnvs, i + 2 * numEnvs and so on.
  const current = core.all.slice();
  const playing = Uint8Array.from(current, (episode) => Number(episode < episodes));
  const runner = new Runner(core, env.stage, policy, {
    greedy,
    onEnd(ended) {
      for (const i of ended) {
        returns[current[i]] = core.episodeReturn[i];
        lengths[current[i]] = core.episodeLength[i];
        for (const { all, of } of ledgers) all[current[i]] = of(i);
        current[i] += numEnvs;
        playing[i] = Number(current[i] < episodes);
      }
    },
  });
  const { evaluating } = core;
  core.evaluating = true;
  try {
    await play(env, runner, playing);
  } finally {
    core.evaluating = evaluating;
  }
  if (ledgers.length === 0) return { returns, lengths };
  return { returns, lengths, agentReturns: Object.fromEntries(ledgers.map(({ agent, all }) => [agent, all])) };
}

async function play(env: Env, runner: Runner, playing: Uint8Array): Promise<void> {
  const picker = new CopyPicker();
  runner.start();
  for (let frames = 0; playing.includes(1); frames += env.numEnvs) {
    runner.step(picker.pick(env.core.all, playing));
    if (frames < FRAMES_PER_TURN) continue;
    frames = 0;
    checkEpisodesEnd(env);
    await nextTurn();
  }
}

function checkEpisodesEnd({ id, maxSteps, core }: Env): void {
  const copy = maxSteps < Infinity ? -1 : core.episodeLength.findIndex((length) => length > LONGEST_UNLIMITED_EPISODE);
  if (copy < 0) return;
  throw new EndlessEpisodeError(
    `${id}: evaluate gave up on copy ${copy}, whose episode has not ended in ${LONGEST_UNLIMITED_EPISODE} steps. ` +
      'Give the environment a time limit with "maxSteps".',
  );
}

function mean(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}
