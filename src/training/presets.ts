import type { AgentOptions, AlgorithmName } from "./algorithms.js";
import type { WithRunSchedules } from "./schedules.js";

/** The settings that a run starts from. */
export interface Preset<A extends AlgorithmName = AlgorithmName> {
  steps: number;
  numEnvs: number;
  framesPerBatch: number;
  /** A schedule may be `{ start, end }`, which lasts the whole run, or `{ start, end, fraction }`. */
  agent?: WithRunSchedules<AgentOptions<A>>;
}

/** Steadies the last policy, and leaves a run that is extended something to learn with. */
const FALLING = { start: 1e-3, end: 5e-5 };
/** Pendulum's rewards are dense and its swing is short, so values may move fast. */
const PENDULUM = { gamma: 0.98, nStep: 3, tau: 0.01, updatesPerStep: 0.5, learningRate: FALLING };

/** The others' moves make long returns noisy, so advantages lean on the critic. */
const NAVIGATION: Partial<Preset<"mappo">> = {
  steps: 1_000_000,
  agent: {
    gamma: 0.9,
    lambda: 0.7,
    entropyWeight: 0.01,
    minibatchSize: 512,
    activation: "relu",
    learningRate: { ...FALLING, start: 3e-3 },
  },
};

/** For any environment. */
const DEFAULTS: { [A in AlgorithmName]: Preset<A> } = {
  "recurrent-ppo": { steps: 300_000, numEnvs: 32, framesPerBatch: 2048 },
  ppo: { steps: 300_000, numEnvs: 32, framesPerBatch: 2048 },
  a2c: { steps: 500_000, numEnvs: 16, framesPerBatch: 128 },
  dqn: {
    steps: 50_000,
    numEnvs: 4,
    framesPerBatch: 16,
    agent: { epsilon: { start: 1, end: 0.05, fraction: 0.2 }, learningRate: FALLING },
  },
  sac: { steps: 20_000, numEnvs: 4, framesPerBatch: 4 },
  td3: { steps: 20_000, numEnvs: 4, framesPerBatch: 4 },
  // Their steps are gradient steps, and their copies serve only to evaluate.
  bc: { steps: 20_000, numEnvs: 1, framesPerBatch: 100, agent: { learningRate: FALLING } },
  "td3-bc": { steps: 50_000, numEnvs: 1, framesPerBatch: 100, agent: { learningRate: FALLING } },
  ippo: { steps: 500_000, numEnvs: 32, framesPerBatch: 2048 },
  mappo: { steps: 500_000, numEnvs: 32, framesPerBatch: 2048 },
  // Without entropy, both sides settle on one line of play and forget all others.
  "self-play": {
    steps: 1_000_000,
    numEnvs: 64,
    framesPerBatch: 4096,
    agent: { entropyWeight: 0.1, activation: "relu" },
  },
};

/** What differs from the defaults for a built-in environment. The agent's options are merged one by one. */
const PRESETS: { [A in AlgorithmName]: Record<string, Partial<Preset<A>>> } = {
  a2c: {
    "Catch-v0": { steps: 50_000 },
    // The cart drifts off the track slowly, so the returns need to span many steps.
    "CartPole-v1": { steps: 200_000, framesPerBatch: 512, agent: { learningRate: { start: 7e-4, end: 0 } } },
  },
  dqn: {
    // A fall is decided many steps before it ends the episode.
    "CartPole-v1": { agent: { nStep: 8, learningRate: { ...FALLING, start: 2e-3 } } },
    "Acrobot-v1": { steps: 100_000, agent: { updatesPerStep: 0.25 } },
    "MountainCar-v0": { steps: 120_000, agent: { updatesPerStep: 0.25, learningRate: { ...FALLING, start: 2e-3 } } },
  },
  ippo: { "Navigation-v0": NAVIGATION },
  mappo: { "Navigation-v0": NAVIGATION },
  "self-play": {},
  bc: {},
  "td3-bc": {},
  sac: { "Pendulum-v1": { agent: PENDULUM } },
  td3: {
    "Pendulum-v1": { agent: { ...PENDULUM, learningStarts: 3000, sigma: 0.3 } },
    // Only noise that pushes one way for long finds the goal.
    "MountainCarContinuous-v0": {
      steps: 100_000,
      numEnvs: 16,
      framesPerBatch: 16,
      agent: {
        noise: "ornstein-uhlenbeck",
        sigma: { start: 2, end: 0.3 },
        nStep: 5,
        updatesPerStep: 0.125,
        learningStarts: 0,
        learningRate: FALLING,
      },
    },
  },
  "recurrent-ppo": { "Memory-v0": { steps: 50_000 } },
  ppo: {
    "CartPole-v1": { steps: 98_304 },
    "Catch-v0": { steps: 30_000, framesPerBatch: 512 },
    "Acrobot-v1": { steps: 300_000 },
    "MountainCar-v0": {
      steps: 600_000,
      numEnvs: 16,
      framesPerBatch: 256,
      agent: { lambda: 0.98, minibatchSize: 64, learningRate: FALLING },
    },
    // Only wide exploration finds the goal before the cost of the throttle teaches the car to stand still.
    "MountainCarContinuous-v0": {
      steps: 200_000,
      numEnvs: 16,
      framesPerBatch: 4096,
      agent: { initialLogStd: 1, gamma: 0.999, lambda: 0.98 },
    },
    "mujoco/Hopper-v0": { steps: 1_000_000 },
    "mujoco/InvertedPendulum-v0": { steps: 100_000 },
    "py:LunarLander-v3": {
      steps: 1_000_000,
      agent: { gamma: 0.999, lambda: 0.98, entropyWeight: 0.01, learningRate: FALLING },
    },
    "Pendulum-v1": { steps: 300_000, agent: { gamma: 0.95, activation: "relu" } },
  },
};

/** The algorithms of the built-in environments that PPO does not suit. */
export const DEFAULT_ALGORITHMS: Partial<Record<string, AlgorithmName>> = {
  "ConnectFour-v0": "self-play",
  "Navigation-v0": "mappo",
  "TicTacToe-v0": "self-play",
};

/** The settings tuned for a built-in environment or, for any other id, the algorithm's defaults. */
export function presetFor(algo: AlgorithmName, id: string): Omit<Preset, "agent"> & { agent: object } {
  const tuned = Object.hasOwn(PRESETS[algo], id) ? PRESETS[algo][id] : {};
  return { ...DEFAULTS[algo], ...tuned, agent: { ...DEFAULTS[algo].agent, ...tuned.agent } };
}

/** With fewer steps of each copy in a batch, advantages would rest on the critic alone. A preset may have fewer. */
const FEWEST_STEPS_PER_BATCH = 8;

/** The preset's batch size, moved to a multiple of `numEnvs`, and no larger than the run needs. */
export function fitBatch(preset: Omit<Preset, "agent">, numEnvs: number, steps: number, fewestFrames = 1): number {
  const fewest = Math.min(FEWEST_STEPS_PER_BATCH, preset.framesPerBatch / preset.numEnvs);
  const perCopy = Math.max(Math.round(preset.framesPerBatch / numEnvs), fewest, Math.ceil(fewestFrames / numEnvs));
  return numEnvs * Math.min(perCopy, Math.ceil(steps / numEnvs));
}
