import * as tf from "@tensorflow/tfjs-core";
import { layers, sequential } from "@tensorflow/tfjs-layers";
import { beforeAll, describe, expect, it } from "vitest";
import {
  ActionModule,
  Adam,
  Argmax,
  Categorical,
  Collector,
  EpsilonGreedy,
  FunctionModule,
  GaussianNoise,
  type Network,
  NetworkModule,
  Normal,
  Sequence,
  Squash,
  TensorDict,
  createNetwork,
  make,
  mlp,
  spec,
  tensor,
  tfLoss,
  toTf,
  zeros,
} from "../../src/index.js";
import { loadTfjs } from "../../src/networks/tfjs.js";

beforeAll(loadTfjs);

const floats = (values: Parameters<typeof tensor>[0]) => tensor(values, { dtype: "float32" });
const waves = (shape: number[]) => {
  const result = zeros(shape);
  result.data.set(result.data.map((_, i) => Math.sin(1.7 * i + 1)));
  return result;
};
const net = async (inputs: number, outputs: number, seed: string): Promise<Network> =>
  createNetwork(await mlp({ inputs, outputs, hidden: [5], seed }));

/** x · kernel, with no bias. */
async function linear(kernel: number[][]): Promise<Network> {
  const dense = layers.dense({ inputShape: [kernel.length], units: kernel[0].length, useBias: false });
  const network = await createNetwork(sequential({ layers: [dense] }));
  network.parameters.values.set(kernel.flat());
  return network;
}

/** Writes one more than the sum of its inputs. */
const adder = (inKeys: string[], outKey: string): FunctionModule =>
  new FunctionModule(
    (...rows) => {
      rows[inKeys.length][0] = rows.reduce((sum, row) => sum + row[0], 1);
    },
    { inKeys, outSpecs: { [outKey]: spec.box({ shape: [] }) } },
  );

async function actorCritic() {
  const [trunk, actor, critic] = [await net(4, 3, "trunk"), await net(3, 2, "actor"), await net(3, 1, "critic")];
  const actionSpec = spec.discrete(2);
  const model = new Sequence([
    new NetworkModule(trunk, { inKeys: ["observation"], outKey: "hidden" }),
    new NetworkModule(actor, { inKeys: ["hidden"], outKey: "logits" }),
    new NetworkModule(critic, { inKeys: ["hidden"], outKey: "value", outShape: [] }),
    new ActionModule(new Categorical(actionSpec), { inKey: "logits", actionSpec }),
  ]);
  return { trunk, actor, critic, model };
}

describe("a module", () => {
  it("joins its in keys, nested and of any dtype, and leaves its input alone", async () => {
    const module = new NetworkModule(await linear([[1], [10], [100]]), { inKeys: ["b", "a"], outKey: "out.y" });
    const td = new TensorDict(
      { a: { x: floats([1, 2]), y: tensor([3, 4], { dtype: "uint8" }) }, b: floats([5, 6]) },
      [2],
    );
    expect(module.apply(td).get("out.y").toArray()).toEqual([[315], [426]]);
    expect(td.has("out")).toBe(false);
    expect(module.apply(td.index(1)).get("out.y").toArray()).toEqual([426]);
  });

  it.each([[[]], [[0]], [[3]], [[2, 3]], [[2, 1, 2]]])("takes the batch size %j", async (batchSize) => {
    const { model } = await actorCritic();
    const result = model.apply(new TensorDict({ observation: waves([...batchSize, 4]) }, batchSize), { greedy: false });
    expect(["logits", "value", "action"].map((key) => result.get(key).shape)).toEqual([
      [...batchSize, 2],
      batchSize,
      batchSize,
    ]);
  });

  it("lists the keys that exist when one is missing, stored and live", async () => {
    const td = new TensorDict({ speed: floats([1]), angle: floats([1]) }, [1]);
    expect(() => adder(["sped"], "y").apply(td)).toThrow(
      'no key "sped". Did you mean "speed"? Keys: "speed", "angle".',
    );
    const env = await make("CartPole-v1");
    expect(() => env.rollout(1, adder(["pixels"], "y"))).toThrow(
      /CartPole-v1: there is no key "pixels".*"observation"/,
    );
  });

  it("refuses what does not fit", async () => {
    const { trunk, model } = await actorCritic();
    const td = new TensorDict(
      {
        observation: waves([2, 3]),
        logits: floats([
          [0, 1],
          [NaN, 0],
        ]),
      },
      [2],
    );
    expect(() => model.apply(td)).toThrow(/rows of 4 values, but "observation" .* give 3/);
    expect(() => model.select({ inKeys: ["logits"] }).apply(td)).toThrow('"logits" has NaN in row 1');
    expect(() => new NetworkModule(trunk, { inKeys: ["a"], outKey: "b", outShape: [2] })).toThrow("3 outputs");
    expect(() => new Sequence([trunk as never])).toThrow("item 0 must have inKeys");
    const [cartPole, acrobot] = [await make("CartPole-v1"), await make("Acrobot-v1")];
    expect(() => cartPole.rollout(1, model.select({ outKeys: ["value"] }))).toThrow('must choose "action"');
    expect(() => cartPole.rollout(1, adder([], "action"))).toThrow('"action" must be int32 [1]');
    expect(() => acrobot.rollout(1, model.modules[3])).toThrow("was made for");
  });

  it("acts as a plain function", async () => {
    const env = await make("CartPole-v1", { numEnvs: 3 });
    const policy = new FunctionModule(
      (observation, action) => {
        if (observation[3] > 0) action[0] = 1;
      },
      { inKeys: ["observation"], outSpecs: { action: env.actionSpec } },
    );
    const batch = env.rollout(20, policy);
    const spins = batch.get("observation").data.filter((_, at) => at % 4 === 3);
    expect([...batch.get("action").data]).toEqual([...spins].map((spin) => Number(spin > 0)));
  });

  it("gives the same bits live as on the stored batch, and counts revisions", async () => {
    const { model } = await actorCritic();
    const env = await make("CartPole-v1", { numEnvs: 3 });
    const [batch] = new Collector(env, model, { framesPerBatch: 90, totalFrames: 90 });
    const again = model.apply(batch.select("observation"));
    expect(again.select("hidden", "logits", "value").equals(batch.select("hidden", "logits", "value"))).toBe(true);
    const before = model.revision;
    new Adam(model.parameters).step(0.1);
    expect(model.revision).toBeGreaterThan(before);
  });
});

describe("actions", () => {
  it("are sampled afresh at each call, and alike from a seed", async () => {
    const actionSpec = spec.box({ low: -1, high: 1, shape: [1] });
    const head = await Normal.create(actionSpec);
    const module = new ActionModule(head, { inKey: "mean", actionSpec });
    expect([module.outKeys, module.parameters]).toEqual([["action", "raw_action", "log_prob"], [head.logStd]]);
    const td = new TensorDict({ mean: zeros([4, 1]) }, [4]);
    const draw = (seed?: number) => module.apply(td, { greedy: false, seed });
    expect([draw().equals(draw()), draw(1).equals(draw(1))]).toEqual([false, true]);
  });

  it("are explored within the mask: ε = 0.1 gives 0, 0.95 and 0.05", () => {
    const choose = new ActionModule(new Argmax(3), { inKey: "q", actionSpec: spec.discrete(3) });
    const policy = new Sequence([choose, new EpsilonGreedy({ epsilon: 0.1 })]);
    const td = new TensorDict({ q: floats([5, 2, 1]), action_mask: tensor([false, true, true]) }).expand([10_000]);
    const actions = [...policy.apply(td, { greedy: false }).get("action").data];
    const shares = [0, 1, 2].map((choice) => actions.filter((action) => action === choice).length / 10_000);
    expect(shares[0]).toBe(0);
    expect(shares).toBeCloseToAll([0, 0.95, 0.05], 0.01);
    expect(new Set(policy.apply(td).get("action").data)).toEqual(new Set([1]));
  });

  it("of a stored batch stay as they are under noise", () => {
    const noise = new Sequence([new GaussianNoise()]);
    const td = new TensorDict({ action: zeros([2, 1]) }, [2]);
    expect(() => noise.apply(td, { greedy: false })).toThrow("apply(td, { actionSpec })");
    const result = noise.apply(td, { greedy: false, actionSpec: spec.box({ low: -1, high: 1, shape: [1] }) });
    expect([...result.get("action").data]).not.toContain(0);
    expect([...td.get("action").data]).toEqual([0, 0]);
  });
});

describe("a sequence", () => {
  const [encoder, decoder] = [adder(["src", "mask"], "memory"), adder(["tgt", "memory"], "output")];
  const both = new Sequence([new Sequence([encoder]), decoder]);

  it("derives its keys, and selects by either kind", () => {
    expect([both.inKeys, both.outKeys]).toEqual([
      ["src", "mask", "tgt"],
      ["memory", "output"],
    ]);
    expect(both.select({ outKeys: ["memory"] }).modules).toEqual([encoder]);
    expect(both.select({ outKeys: ["output"] }).modules).toEqual([encoder, decoder]);
    expect(both.select({ inKeys: ["tgt", "memory"] }).modules).toEqual([decoder]);
    expect(() => both.select({ outKeys: ["outptu"] })).toThrow('Keys: "memory", "output"');
    expect(() => both.select({ inKeys: ["tgt"] })).toThrow('no module can run on "tgt"');
  });

  it("keeps the module that writes the mask with the action", () => {
    const outSpecs = { action_mask: spec.box({ dtype: "bool", shape: [2] }) };
    const masker = new FunctionModule((mask) => void (mask[1] = 1), { inKeys: [], outSpecs });
    const choose = new ActionModule(new Argmax(2), { inKey: "q", actionSpec: spec.discrete(2) });
    const policy = new Sequence([masker, choose]).select({ outKeys: ["action"] });
    expect(
      policy
        .apply(new TensorDict({ q: floats([9, 0]) }))
        .get("action")
        .toArray(),
    ).toBe(1);
  });

  it("skips modules that lack a key only when told to, also once selected", () => {
    const td = new TensorDict({ tgt: floats([1]), memory: floats([2]) }, [1]);
    expect(() => both.apply(td)).toThrow('no key "src"');
    const tolerant = new Sequence([both], { skipMissing: true }).select({ outKeys: ["output"] });
    expect(tolerant.apply(td).get("output").toArray()).toEqual([4]);
    expect(tolerant.apply(td.select("tgt")).keys()).toEqual(["tgt"]);
  });
});

describe("backward", () => {
  it("sums over a shared trunk as tfjs's autodiff does, whatever ran in between", async () => {
    const { trunk, actor, critic, model } = await actorCritic();
    const observation = waves([6, 4]);
    const loss = (logits: tf.Tensor, value: tf.Tensor): tf.Scalar =>
      tf.add(tf.mean(tf.square(logits)), tf.sum(tf.exp(value)));
    const result = model.apply(new TensorDict({ observation }, [6]));
    model.apply(new TensorDict({ observation: zeros([6, 4]) }, [6]));
    model.backward(result, tfLoss(result.select("logits", "value"), tf, loss).gradient);

    const networks = [trunk, actor, critic];
    const [body, left, right] = networks.map((network) => network.model());
    const variables = networks.map((network) =>
      network
        .model()
        .trainableWeights.map((w) => w.read())
        .filter((w) => w instanceof tf.Variable),
    );
    const { grads } = tf.variableGrads(() => {
      const hidden = body.apply(toTf(observation, tf)) as tf.Tensor;
      return loss(left.apply(hidden) as tf.Tensor, right.apply(hidden) as tf.Tensor);
    }, variables.flat());
    for (const [i, { parameters }] of networks.entries()) {
      expect(parameters.gradients).toBeCloseToAll(variables[i].flatMap(({ name }) => [...grads[name].dataSync()]));
    }
  });

  it("follows a network that is used twice on one key: w²x has the gradient 2wx", async () => {
    const network = await linear([[3]]);
    const step = new NetworkModule(network, { inKeys: ["x"], outKey: "x" });
    const twice = new Sequence([step, step]);
    twice.backward(twice.apply(new TensorDict({ x: floats([5]) })), { x: floats([1]) });
    expect([twice.parameters.length, ...network.parameters.gradients]).toEqual([1, 30]);
  });

  it("refuses to drop a gradient, and then adds none", async () => {
    const actionSpec = spec.box({ low: -1, high: 1, shape: [1] });
    const critic = await linear([[2], [3]]);
    const model = new Sequence([
      new NetworkModule(await linear([[0]]), { inKeys: ["x"], outKey: "raw" }),
      new ActionModule(new Squash(actionSpec), { inKey: "raw", actionSpec }),
      new NetworkModule(critic, { inKeys: ["x", "action"], outKey: "q" }),
    ]);
    const result = model.apply(new TensorDict({ x: floats([5]) }));
    const back = (td: TensorDict, key: string, values: number[]) => () => {
      model.backward(td, { [key]: floats(values) });
    };
    expect(back(result, "q", [1])).toThrow('cannot go back through "action"');
    expect(back(result, "x", [1])).toThrow('no network made "x". Networks made: "raw", "q"');
    expect(back(result, "raw", [1, 2])).toThrow("must be float32 [1], but got float32 [2]");
    expect(back(result.clone(), "raw", [1])).toThrow("that its apply returned");
    expect([...critic.parameters.gradients]).toEqual([0, 0]);

    const rest = model.select({ inKeys: ["action", "x"], outKeys: ["q"] });
    expect(rest.modules).toHaveLength(1);
    rest.backward(rest.apply(result), { q: floats([1]) });
    expect([...critic.parameters.gradients]).toEqual([5, 0]);
  });
});
