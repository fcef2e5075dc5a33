import { pythonRandom } from "../random/twister.js";

/** Uniform numbers that are drawn in advance, and only ever read. */
export interface Pools {
  readonly agent: ArrayLike<number>;
  readonly environment: ArrayLike<number>;
}

const POOL_SIZE = 100_000;

let current: Pools | undefined;

/** Those that the authors' library has for this seed, so that its published results repeat exactly. */
export function poolsOf(seed: number): Pools {
  const numbers = pythonRandom(seed, 2 * POOL_SIZE);
  return { agent: numbers.subarray(0, POOL_SIZE), environment: numbers.subarray(POOL_SIZE) };
}

/** Runs `work` on these pools. Agents are built with nothing but their sizes, so they find theirs here. */
export function withPools<T>(pools: Pools, work: () => T): T {
  const before = current;
  current = pools;
  try {
    return work();
  } finally {
    current = before;
  }
}

/**
 * A uniform number in [0, 1) that is the same for all agents of a run. Index it by what the agent has learnt, such as
 * the number of its trainings, so that acting changes nothing. Outside a run it gives those of seed 0.
 */
export function agentRandom(index: number): number {
  const { agent } = (current ??= poolsOf(0));
  return agent[index % agent.length];
}

/** One of `n` choices. */
export const pick = (uniform: number, n: number): number => Math.floor(uniform * n);
