import { InputError } from "../checks/errors.js";
import { importInNode, isNode } from "../checks/platform.js";
import { Acrobot } from "../envs/classic/acrobot.js";
import { CartPole } from "../envs/classic/cartpole.js";
import { MountainCar, MountainCarContinuous } from "../envs/classic/mountain-car.js";
import { Pendulum } from "../envs/classic/pendulum.js";
import type { Env } from "../envs/env.js";
import { ConnectFour, TicTacToe } from "../envs/games/board-games.js";
import { NAVIGATION_FIXED_PARAMS, Navigation } from "../envs/games/navigation.js";
import { Memory } from "../envs/toy/memory.js";
import { Catch } from "../envs/toy/catch.js";
import { BeamSteering } from "../envs/separable/beam-steering.js";
import { CliffWalking } from "../envs/text/cliff-walking.js";
import { FrozenLake, FrozenLake8x8, LAKE_FIXED_PARAMS } from "../envs/text/frozen-lake.js";
import { TOY_FIXED_PARAMS } from "../envs/toy-mdp/params.js";
import { ToyMDP } from "../envs/toy-mdp/toy-mdp.js";
import { Basic, NoisyBasic } from "../envs/tutorial/basic.js";
import { SEAT_FIXED_PARAMS, SeatFinder } from "../envs/tutorial/seat-finder.js";

/** A subclass of `Env` whose constructor takes the common options. */
export type EnvClass = new (options: never) => Env;

interface BuiltinEnv {
  readonly id: string;
  /** The mean return at which the task counts as solved, where one is agreed on. */
  readonly rewardThreshold?: number;
  readonly entry: EnvClass | (() => Promise<{ default: EnvClass }>);
  /** The names of the parameters that shape it. */
  readonly fixedParams?: readonly string[];
}

/** A bundle that does not import `lockstep-rl/scenes` must hold nothing of MuJoCo's. */
const scene = (name: string) => (): Promise<{ default: EnvClass }> => {
  if (isNode()) return importInNode(`../scenes/models/${name}.js`);
  throw new InputError('In a page, import this scene from "lockstep-rl/scenes", and pass it to make.');
};

export const BUILTIN_ENVS: readonly BuiltinEnv[] = [
  { id: "Acrobot-v1", entry: Acrobot, rewardThreshold: -100 },
  { id: "Basic-v0", entry: Basic },
  { id: "Basic-v2", entry: NoisyBasic },
  { id: "BeamSteering-v0", entry: BeamSteering },
  { id: "CartPole-v1", entry: CartPole, rewardThreshold: 475 },
  { id: "Catch-v0", entry: Catch, rewardThreshold: 0.95 },
  { id: "CliffWalking-v1", entry: CliffWalking },
  { id: "ConnectFour-v0", entry: ConnectFour },
  { id: "FrozenLake-v1", entry: FrozenLake, rewardThreshold: 0.7, fixedParams: LAKE_FIXED_PARAMS },
  { id: "FrozenLake8x8-v1", entry: FrozenLake8x8, rewardThreshold: 0.85, fixedParams: LAKE_FIXED_PARAMS },
  { id: "Memory-v0", entry: Memory, rewardThreshold: 0.95 },
  { id: "MountainCar-v0", entry: MountainCar, rewardThreshold: -110 },
  { id: "MountainCarContinuous-v0", entry: MountainCarContinuous, rewardThreshold: 90 },
  { id: "Navigation-v0", entry: Navigation, fixedParams: NAVIGATION_FIXED_PARAMS },
  { id: "Pendulum-v1", entry: Pendulum },
  { id: "SeatFinder-v0", entry: SeatFinder, fixedParams: SEAT_FIXED_PARAMS },
  { id: "TicTacToe-v0", entry: TicTacToe },
  { id: "ToyMDP-v0", entry: ToyMDP, fixedParams: TOY_FIXED_PARAMS },
  { id: "mujoco/Hopper-v0", entry: scene("hopper") },
  { id: "mujoco/InvertedPendulum-v0", entry: scene("inverted-pendulum"), rewardThreshold: 950 },
];
