import * as z from "zod";
import { InputError } from "../../checks/errors.js";
import { count, parseOptions, seed } from "../../checks/options.js";
import { show } from "../../checks/words.js";
import type { Param } from "../../envs/params.js";
import { type Seed, Streams } from "../../random/streams.js";
import { type Context, MOST_CONTEXTS } from "./context-set.js";

/** One of a list; uniform between bounds, or in the logarithm; or normal, within any bounds. */
export type FeatureDistribution =
  | readonly Param[]
  | { low: number; high: number; log?: boolean }
  | { mean: number; std: number; low?: number; high?: number };

const WHERE = "sampleContexts";
const MOST_TRIES = 10_000;

const schema = z.strictObject({ count: count.max(MOST_CONTEXTS), seed: seed.default(0) });
const uniform = z.strictObject({ low: z.number(), high: z.number(), log: z.boolean().default(false) });
const normal = z.strictObject({
  mean: z.number(),
  std: z.number().min(0),
  low: z.number().optional(),
  high: z.number().optional(),
});

/** Draws contexts. Each feature has a stream of its own, so adding one leaves the others' values as they were. */
export function sampleContexts(
  features: Readonly<Record<string, FeatureDistribution>>,
  options: { count: number; seed?: Seed },
): Context[] {
  const given = parseOptions(WHERE, schema, options);
  const draws = Object.entries(parseOptions(WHERE, z.record(z.string(), z.unknown()), features)).map(
    ([name, distribution]) =>
      [name, drawer(`${WHERE}: ${show(name)}`, distribution, new Streams(given.seed, `contexts/${name}`))] as const,
  );
  return Array.from({ length: given.count }, () => Object.fromEntries(draws.map(([name, draw]) => [name, draw()])));
}

function drawer(where: string, given: unknown, random: Streams): () => Param {
  if (Array.isArray(given)) {
    if (given.length === 0) throw new InputError(`${where}: the list of its values is empty.`);
    return () => given[random.integer(0, given.length)] as Param;
  }
  if (typeof given === "object" && given !== null && ("mean" in given || "std" in given)) {
    const { mean, std, low = -Infinity, high = Infinity } = parseOptions(where, normal, given);
    return () => {
      for (let tries = 0; tries < MOST_TRIES; tries++) {
        const value = mean + std * random.normal(0);
        if (value >= low && value <= high) return value;
      }
      throw new InputError(`${where}: hardly any value with mean ${mean} lies from ${low} to ${high}. Widen those.`);
    };
  }
  const { low, high, log } = parseOptions(where, uniform, given);
  if (low > high || (log && low <= 0)) {
    throw new InputError(`${where}: expected ${log ? "0 < " : ""}low <= high, but got ${low} and ${high}.`);
  }
  return log ? () => low * (high / low) ** random.next(0) : () => random.uniform(0, low, high);
}
