// A whole PPO from the public parts. It learns CartPole in a few seconds: npx tsx examples/ppo-from-parts.ts
import { ActionModule, Adam, Categorical, Collector, NetworkModule, Sequence, type TensorDict } from "lockstep-rl";
import { clippedPolicyLoss, createNetwork, createRng, evaluate, gae, make, mlp } from "lockstep-rl";
import { spec, squaredErrorLoss, standardize, tensor, zeros } from "lockstep-rl";

const [numEnvs, epochs, minibatchSize] = [16, 6, 256];
const env = await make("CartPole-v1", { numEnvs, seed: 0 });
const actionSpec = spec.discrete(2);

// One sequence holds everything. The policy and the critic are selections of it, and share its weights.
const head = new Categorical(actionSpec);
const actor = await createNetwork(await mlp({ inputs: 4, outputs: head.size, outputGain: 0.01, seed: "actor" }));
const value = await createNetwork(await mlp({ inputs: 4, outputs: 1, seed: "critic" }));
const model = new Sequence([
  new NetworkModule(actor, { inKeys: ["observation"], outKey: "logits" }),
  new NetworkModule(value, { inKeys: ["observation"], outKey: "value", outShape: [] }),
  new ActionModule(head, { inKey: "logits", actionSpec }),
]);
const policy = model.select({ outKeys: ["action"] });
const critic = model.select({ outKeys: ["value"] });
const networks = model.select({ outKeys: ["logits", "value"] });
const optimizer = new Adam(model.parameters, { maxGradNorm: 0.5 });
const rng = createRng(0);

const floats = (td: TensorDict, key: string): Float32Array => td.get(key, "float32").data;

/** The rows of a batch, with an advantage and a target for each. */
function estimate(batch: TensorDict): TensorDict {
  const { advantages, targets } = gae({
    // Smaller rewards keep the critic's gradients from swamping the actor's.
    rewards: floats(batch, "next.reward").map((reward) => reward / 10),
    values: floats(critic.apply(batch), "value"),
    nextValues: floats(critic.apply(batch.get("next")), "value"),
    terminated: batch.get("next.terminated").data,
    truncated: batch.get("next.truncated").data,
    numEnvs,
    gamma: 0.98,
    lambda: 0.9,
  });
  const rows = batch.select("observation", "action", "log_prob").reshape([-1]);
  return rows.set("advantage", tensor(standardize(advantages))).set("target", tensor(targets));
}

/** One step of gradient descent. Each loss fills in its gradient, which then goes back through the networks. */
function learn(minibatch: TensorDict): void {
  const result = networks.apply(minibatch);
  const gradients = { logits: zeros([minibatchSize, head.size]), value: zeros([minibatchSize]) };
  const [logProbs, gradient] = [new Float32Array(minibatchSize), new Float32Array(minibatchSize)];
  const [oldLogProbs, advantages] = [floats(result, "log_prob"), floats(result, "advantage")];
  const scorer = head.scorer(head.samplesOf(minibatch));
  scorer.forward(floats(result, "logits"), logProbs);
  clippedPolicyLoss({ logProbs, oldLogProbs, advantages, clipRange: 0.2, gradient });
  scorer.backward(gradient, 0, gradients.logits.data);
  const [values, targets] = [floats(result, "value"), floats(result, "target")];
  squaredErrorLoss({ values, targets, weight: 0.5, gradient: gradients.value.data });
  networks.backward(result, gradients);
  optimizer.step(1e-3);
}

function shuffled(length: number): number[] {
  const order = Array.from({ length }, (_, i) => i);
  for (let i = length - 1; i > 0; i--) {
    const j = Math.floor(rng() * (i + 1));
    [order[i], order[j]] = [order[j], order[i]];
  }
  return order;
}

for (const batch of new Collector(env, policy, { framesPerBatch: 2048, totalFrames: 60_000 })) {
  const rows = estimate(batch);
  for (let epoch = 0; epoch < epochs; epoch++) {
    for (const minibatch of rows.index(shuffled(rows.batchSize[0])).split(minibatchSize)) learn(minibatch);
  }
}

const test = await make("CartPole-v1", { numEnvs: 20, seed: 1 });
console.log(`Mean return trained: ${(await evaluate(test, policy, { episodes: 20 })).meanReturn}`);
