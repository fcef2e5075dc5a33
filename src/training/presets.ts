import type { PPOOptions } from "../agents/ppo.js";

/** The settings that a run starts from. */
export interface Preset {
  steps: number;
  numEnvs: number;
  framesPerBatch: number;
  agent?: PPOOptions;
}

const DEFAULTS = { ppo: { steps: 300_000, numEnvs: 32, framesPerBatch: 2048 } } satisfies Record<string, Preset>;

const PRESETS: Record<keyof typeof DEFAULTS, Record<string, Partial<Preset>>> = {
  ppo: {
    "CartPole-v1": { steps: 100_000 },
    "Acrobot-v1": { steps: 300_000 },
    "MountainCar-v0": {
      steps: 600_000,
      numEnvs: 16,
      framesPerBatch: 256,
      agent: { lambda: 0.98, minibatchSize: 64, learningRate: 3e-4 },
    },
    // Only wide exploration finds the goal before the cost of the throttle teaches the car to stand still.
    "MountainCarContinuous-v0": {
      steps: 200_000,
      numEnvs: 16,
      framesPerBatch: 4096,
      agent: { initialLogStd: 1, gamma: 0.999, lambda: 0.98 },
    },
    "Pendulum-v1": { steps: 300_000, agent: { gamma: 0.95, activation: "relu" } },
  },
};

/** The settings tuned for a built-in environment or, for any other id, the algorithm's defaults. */
export function presetFor(algo: keyof typeof DEFAULTS, id: string): Preset {
  return { ...DEFAULTS[algo], ...(Object.hasOwn(PRESETS[algo], id) ? PRESETS[algo][id] : {}) };
}
