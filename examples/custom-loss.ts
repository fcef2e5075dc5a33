// An actor and a critic on one trunk, trained with a loss written in tfjs ops: npx tsx examples/custom-loss.ts
import * as tf from "@tensorflow/tfjs-core";
import { ActionModule, Adam, Categorical, Collector, NetworkModule, Sequence } from "lockstep-rl";
import { createNetwork, evaluate, gae, make, mlp, spec, standardize, tfLoss, toTf } from "lockstep-rl";

const numEnvs = 16;
const env = await make("CartPole-v1", { numEnvs, seed: 0 });
const actionSpec = spec.discrete(2);

// The networks run on the compiled kernels. Only the loss goes through tfjs.
const trunk = await createNetwork(await mlp({ inputs: 4, hidden: [64], outputs: 32, seed: "trunk" }));
const actor = await createNetwork(await mlp({ inputs: 32, hidden: [32], outputs: 2, outputGain: 0.01, seed: "actor" }));
const value = await createNetwork(await mlp({ inputs: 32, hidden: [32], outputs: 1, seed: "critic" }));
const model = new Sequence([
  new NetworkModule(trunk, { inKeys: ["observation"], outKey: "hidden" }),
  new NetworkModule(actor, { inKeys: ["hidden"], outKey: "logits" }),
  new NetworkModule(value, { inKeys: ["hidden"], outKey: "value", outShape: [] }),
  new ActionModule(new Categorical(actionSpec), { inKey: "logits", actionSpec }),
]);
const policy = model.select({ outKeys: ["action"] });
const critic = model.select({ outKeys: ["value"] });
const networks = model.select({ outKeys: ["logits", "value"] });
const optimizer = new Adam(model.parameters, { maxGradNorm: 0.5 });

for (const batch of new Collector(env, policy, { framesPerBatch: 512, totalFrames: 40_000 })) {
  const { advantages, targets } = gae({
    rewards: batch.get("next.reward", "float32").data.map((reward) => reward / 10),
    values: critic.apply(batch).get("value").data,
    nextValues: critic.apply(batch.get("next")).get("value").data,
    terminated: batch.get("next.terminated").data,
    truncated: batch.get("next.truncated").data,
    numEnvs,
    gamma: 0.98,
    lambda: 0.9,
  });
  const rows = batch.reshape([-1]);
  for (let epoch = 0; epoch < 3; epoch++) {
    const result = networks.apply(rows);
    // The policy gradient, with a quadratic penalty on the ratio of new to old probability where PPO would clip it.
    const { gradient } = tfLoss(result.select("logits", "value"), tf, (logits, values) => {
      const taken = tf.oneHot(toTf(rows.get("action"), tf), actionSpec.n);
      const logProbs = tf.sum(tf.mul(tf.logSoftmax(logits), taken), 1);
      const ratios = tf.exp(tf.sub(logProbs, toTf(rows.get("log_prob"), tf)));
      const policyLoss = tf.sub(tf.squaredDifference(ratios, 1), tf.mul(ratios, standardize(advantages)));
      return tf.mean(tf.add(policyLoss, tf.squaredDifference(values, targets)));
    });
    networks.backward(result, gradient);
    optimizer.step(1e-3);
  }
}

const test = await make("CartPole-v1", { numEnvs: 20, seed: 1 });
console.log(`Mean return trained: ${(await evaluate(test, policy, { episodes: 20 })).meanReturn}`);
