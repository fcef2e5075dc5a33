import * as z from "zod";
import { EpsilonGreedy, type Exploration, GaussianNoise, OrnsteinUhlenbeck } from "../networks/exploration.js";

/** An exploration module as data, less its schedule. */
export const explorationSchema = z.discriminatedUnion("name", [
  z.strictObject({ name: z.enum(["EpsilonGreedy", "GaussianNoise"]), options: z.strictObject({}) }),
  z.strictObject({
    name: z.literal("OrnsteinUhlenbeck"),
    options: z.strictObject({ theta: z.number(), dt: z.number() }),
  }),
]);
type ExplorationPlan = z.output<typeof explorationSchema>;

/** Undefined for a class of the user's own, even one that extends a built-in one. */
export function planExploration(module: Exploration): ExplorationPlan | undefined {
  if (module.constructor === EpsilonGreedy) return { name: "EpsilonGreedy", options: {} };
  if (module.constructor === GaussianNoise) return { name: "GaussianNoise", options: {} };
  if (module.constructor !== OrnsteinUhlenbeck) return undefined;
  const { theta, dt } = (module as OrnsteinUhlenbeck).options;
  return { name: "OrnsteinUhlenbeck", options: { theta, dt } };
}

/** @param level - Gives the ε or σ that the original has now. */
export function createExploration({ name, options }: ExplorationPlan, level: () => number): Exploration {
  if (name === "EpsilonGreedy") return new EpsilonGreedy({ epsilon: level });
  return new (name === "GaussianNoise" ? GaussianNoise : OrnsteinUhlenbeck)({ ...options, sigma: level });
}
