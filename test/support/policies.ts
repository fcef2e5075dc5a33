// Trained policies of every kind of network, observation and action, with what they did.
import * as tf from "@tensorflow/tfjs-layers";
import {
  Collector,
  DQN,
  type Env,
  type NetworkPolicy,
  PPO,
  RecurrentPPO,
  SAC,
  type Spec,
  TD3,
  type TensorDict,
  convNet,
  createRng,
  defineEnv,
  make,
  mlp,
  spec,
} from "lockstep-rl";
import { plainReader } from "../../src/specs/plain.js";

function noise(observation: Spec, action: Spec, maskSize?: number) {
  const drawn = (seed: number) => plainReader(observation.sample(createRng(seed), [1]))(0);
  return defineEnv({
    id: "Noise-v0",
    observation,
    action,
    maxSteps: 1000,
    reset: ({ rng }) => ({ seed: Math.floor(rng() * 1e6) }),
    step: (state, _, { rng }) => (state.seed++, { reward: rng(), terminated: false }),
    observe: ({ seed }) => drawn(seed) as never,
    ...(maskSize && {
      actionMask: ({ seed }: { seed: number }) => Array.from({ length: maskSize }, (_, k) => (k + seed) % 2 === 0),
    }),
  });
}

const vector = spec.box({ low: [-1, 100, 0], high: [1, 101, 1e-2] });
const nested = spec.composite({
  body: spec.composite({
    pose: spec.box({ low: -5, high: 5, shape: [2, 2], dtype: "float64" }),
    flags: spec.binary(2),
  }),
  room: spec.discrete(3),
  items: spec.multiDiscrete([2, 3]),
});
const image = (height: number, width: number) =>
  spec.box({ low: 0, high: 255, shape: [height, width, 3], dtype: "uint8" });
const box = spec.box({ low: [-0.2, 10], high: [0.2, 30] });
const fast = { learningRate: 3e-3 };
const replay = { ...fast, learningStarts: 16, batchSize: 8, updatesPerStep: 0.25, bufferSize: 100 };

/** Layers that only tfjs's own executor runs. */
const unusual = ({ inputShape, outputs }: { inputShape: number[]; outputs: number }) =>
  tf.sequential({
    layers: [
      tf.layers.averagePooling2d({ inputShape, poolSize: 2 }),
      tf.layers.batchNormalization(),
      tf.layers.leakyReLU({ alpha: 0.1 }),
      tf.layers.reshape({ targetShape: [6, 3] }),
      ...(["elu", "swish", "softplus", "relu6"] as const).map((activation) =>
        tf.layers.dense({ units: 5, activation }),
      ),
      tf.layers.dropout({ rate: 0 }),
      tf.layers.flatten(),
      tf.layers.dense({ units: outputs }),
    ],
  });

type Learner = { policy: NetworkPolicy; update(batch: TensorDict): unknown };

const CASES: Record<string, [ReturnType<typeof noise>, (env: Env) => Promise<Learner>]> = {
  "dense, discrete and masked": [noise(vector, spec.discrete(5), 5), (env) => PPO.create(env, fast)],
  "nested, multi-discrete and masked": [noise(nested, spec.multiDiscrete([2, 4]), 6), (env) => PPO.create(env, fast)],
  "normal and clipped": [noise(nested, box), (env) => PPO.create(env, { learningRate: 0.05 })],
  squashed: [noise(vector, box), (env) => TD3.create(env, replay)],
  "squashed normal": [noise(spec.discrete(7), box), (env) => SAC.create(env, replay)],
  "dueling, normalised and one-hot": [
    noise(vector, spec.oneHot(4)),
    (env) =>
      DQN.create(env, {
        ...replay,
        model: ({ inputs, outputs }) => mlp({ inputs, outputs, dueling: true, layerNorm: true }),
      }),
  ],
  convolutional: [noise(image(36, 40), box), (env) => PPO.create(env, { epochs: 1 })],
  "padded and pooled": [
    noise(image(10, 7), box),
    (env) => {
      const convolutions = [
        { filters: 4, kernelSize: [4, 3] as [number, number], strides: 2, padding: "same" as const, poolSize: 2 },
      ];
      return PPO.create(env, {
        actor: ({ inputShape, outputs }) => convNet({ inputShape, outputs, convolutions, layerNorm: true }),
      });
    },
  ],
  "unusual layers": [noise(image(4, 6), box), (env) => PPO.create(env, { actor: unusual, epochs: 1 })],
  GRU: [noise(vector, box), (env) => RecurrentPPO.create(env, { ...fast, cell: "gru" })],
  LSTM: [noise(nested, spec.discrete(3)), (env) => RecurrentPPO.create(env, { ...fast, cell: "lstm" })],
};

export const POLICY_KINDS = Object.keys(CASES);

/** A policy, and 12 steps of 4 copies, on each of which it has acted greedily. */
export async function played(kind: string): Promise<{ policy: NetworkPolicy; steps: TensorDict[] }> {
  const [source, create] = CASES[kind];
  const env = await make(source, { numEnvs: 4, seed: 0 });
  const agent = await create(env);
  const { policy } = agent;
  for (const batch of new Collector(env, policy, { framesPerBatch: 64, totalFrames: 128 })) agent.update(batch);
  const { stateSize } = policy.network;
  let state = spec.box({ shape: [stateSize] }).zero([4]);
  const steps = env
    .rollout(12)
    .unbind(0)
    .map((step) => {
      const given = step.exclude("action", "next");
      const result = policy.apply(stateSize > 0 ? given.set("recurrent_state", state) : given);
      if (stateSize > 0) state = result.get("next.recurrent_state", "float32");
      return result;
    });
  return { policy, steps };
}
