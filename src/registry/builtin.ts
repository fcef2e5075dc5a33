import { Acrobot } from "../envs/classic/acrobot.js";
import { CartPole } from "../envs/classic/cartpole.js";
import { MountainCar, MountainCarContinuous } from "../envs/classic/mountain-car.js";
import { Pendulum } from "../envs/classic/pendulum.js";
import type { Env } from "../envs/env.js";
import { Memory } from "../envs/toy/memory.js";
import { Catch } from "../envs/toy/catch.js";

/** A subclass of `Env` whose constructor takes the common options. */
export type EnvClass = new (options: never) => Env;

interface BuiltinEnv {
  readonly id: string;
  /** The mean return at which the task counts as solved, where one is agreed on. */
  readonly rewardThreshold?: number;
  readonly entry: EnvClass;
}

export const BUILTIN_ENVS: readonly BuiltinEnv[] = [
  { id: "Acrobot-v1", entry: Acrobot, rewardThreshold: -100 },
  { id: "CartPole-v1", entry: CartPole, rewardThreshold: 475 },
  { id: "Catch-v0", entry: Catch, rewardThreshold: 0.95 },
  { id: "Memory-v0", entry: Memory, rewardThreshold: 0.95 },
  { id: "MountainCar-v0", entry: MountainCar, rewardThreshold: -110 },
  { id: "MountainCarContinuous-v0", entry: MountainCarContinuous, rewardThreshold: 90 },
  { id: "Pendulum-v1", entry: Pendulum },
];
