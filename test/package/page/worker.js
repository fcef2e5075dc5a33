import { layers, sequential } from "@tensorflow/tfjs-layers";
import { Collector, PPO, StepCounter, encodePolicy, envSpec, evaluate, make } from "lockstep-rl";
import { Player } from "lockstep-rl/player";

async function train() {
  const env = await make("CartPole-v1", { numEnvs: 32, seed: 0, transforms: [new StepCounter()] });
  const agent = await PPO.create(env, { seed: 0 });
  for await (const batch of new Collector(env, agent.policy, { framesPerBatch: 2048, totalFrames: 100_000 })) {
    agent.update(batch);
  }
  const { meanReturn } = await evaluate(await make("CartPole-v1", { numEnvs: 16, seed: 1 }), agent.policy);
  const push = new Player(await encodePolicy(agent.policy)).act([0, 0, 0.1, 1]);

  // A layer that has no kernel.
  const other = await PPO.create(env, {
    actor: () => sequential({ layers: [layers.dense({ inputShape: [4], units: 2, activation: "elu" })] }),
  });
  other.update(env.rollout(4, other.policy));
  const [{ name }] = envSpec(env).transforms;
  return { meanReturn, kernels: agent.actor.kernels, push, name, executor: other.actor.executor };
}

train().then(postMessage, (/** @type {unknown} */ error) => postMessage({ message: String(error) }));
