import * as tf from "@tensorflow/tfjs-core";
import { initializers, layers, sequential } from "@tensorflow/tfjs-layers";
import { beforeAll, describe, expect, it } from "vitest";
import { ActionModule, Categorical, Collector, NetworkModule, Sequence, TensorDict } from "../../src/index.js";
import { createNetwork, make, mlp, spec, tfLoss, toTf } from "../../src/index.js";
import { loadTfjs } from "../../src/networks/tfjs.js";

beforeAll(loadTfjs);

describe.each(["gru", "lstm"] as const)("a module over a %s", (kind) => {
  /** Two batches of 7 steps of 3 copies, whose episodes last 5 steps. */
  async function collect() {
    const cell = layers[kind]({
      inputShape: [null, 3],
      units: 2,
      returnSequences: true,
      kernelInitializer: initializers.glorotUniform({ seed: 1 }),
      recurrentInitializer: initializers.glorotUniform({ seed: 2 }),
    });
    const trunk = await createNetwork(await mlp({ inputs: 4, outputs: 3, hidden: [] }));
    const memory = await createNetwork(sequential({ layers: [cell] }));
    const actionSpec = spec.discrete(2);
    const model = new Sequence([
      new NetworkModule(trunk, { inKeys: ["observation"], outKey: "hidden" }),
      new NetworkModule(memory, { inKeys: ["hidden"], outKey: "logits" }),
      new ActionModule(new Categorical(actionSpec), { inKey: "logits", actionSpec }),
    ]);
    const env = await make("CartPole-v1", { numEnvs: 3, maxSteps: 5 });
    const [first, second] = new Collector(env, model, { framesPerBatch: 21, totalFrames: 42 });
    return { trunk, memory, model, first, second };
  }

  it("repeats on a stored batch what it did live, also from within an episode", async () => {
    const { model, first, second } = await collect();
    for (const batch of [first.exclude("recurrent_state"), second, second.transpose(0, 1), second.reshape([-1])]) {
      expect(model.apply(batch).get("logits").data).toBeCloseToAll(batch.get("logits").data, 1e-6);
    }
    expect(model.apply(second.exclude("recurrent_state")).get("logits").equals(second.get("logits"))).toBe(false);
  });

  it("gives successors their state", async () => {
    const { model, first } = await collect();
    const successors = model.apply(model.apply(first).get("next").reshape([-1]));
    expect(successors.slice(0, 12).get("logits").data).toBeCloseToAll(first.slice(1, 5).get("logits").data, 1e-6);
  });

  it.each(["time", "env"])("with %s first, has the gradients of tfjs on each episode by itself", async (leading) => {
    const { trunk, memory, model, first } = await collect();
    const result = model.apply(leading === "time" ? first : first.transpose(0, 1));
    model.backward(result, tfLoss(result.select("logits"), tf, (logits) => tf.sum(tf.exp(logits))).gradient);

    const [front, back] = [trunk.model(), memory.model()];
    const variables = [front, back].flatMap(({ trainableWeights }) =>
      trainableWeights.map((w) => w.read()).filter((w) => w instanceof tf.Variable),
    );
    const episode = (part: TensorDict): tf.Tensor => {
      const rows = toTf(part.transpose(0, 1).reshape([-1]).get("observation"), tf);
      return tf.sum(tf.exp(back.apply(tf.reshape(front.apply(rows) as tf.Tensor, [3, -1, 3])) as tf.Tensor));
    };
    const { grads } = tf.variableGrads(() => tf.addN(first.split([5, 2]).map(episode)) as tf.Scalar, variables);
    const found = model.parameters.flatMap(({ gradients }) => [...gradients]);
    expect(found).toBeCloseToAll(
      variables.flatMap(({ name }) => [...grads[name].dataSync()]),
      1e-4,
    );
  });

  it("does not guess where time runs or episodes end", async () => {
    const { model, first } = await collect();
    expect(() => model.apply(first.get("next"))).toThrow('no key "next.done"');
    const unnamed = new TensorDict({ observation: first.get("observation") }, [7, 3]);
    expect(() => model.apply(unnamed)).toThrow('no dimension is named "time"');
  });
});
