import type { Tensor } from "@tensorflow/tfjs-core";
import type { LayersModel, RNN, layers } from "@tensorflow/tfjs-layers";
import fc from "fast-check";
import { type Network, type Recurrence, createNetwork, rnn } from "lockstep-rl";
import { describe, expect, it } from "vitest";
import { core, random, randomised, tf } from "./reference.js";

type Options = Partial<Parameters<typeof tf.layers.lstm>[0]>;
const CELLS = ["gru", "lstm"] as const;

function cell(kind: (typeof CELLS)[number], options: Options = {}): layers.Layer {
  const settings = { units: 5, returnSequences: true, recurrentInitializer: "zeros", ...options };
  return tf.layers[kind](settings);
}

function chain(inputs: number, ...inner: layers.Layer[]): LayersModel {
  return randomised(tf.sequential({ layers: [tf.layers.inputLayer({ inputShape: [null, inputs] }), ...inner] }));
}

function run(network: Network, inputs: Float32Array, recurrence: Recurrence): Float32Array {
  const outputs = new Float32Array((inputs.length / network.inputSize) * network.outputSize);
  network.forward(inputs, outputs, recurrence);
  return outputs;
}

/** Steps tfjs's own cells by hand, as its layers cannot reset a state. Gives the outputs and the states after each step. */
function unroll(model: LayersModel, inputs: Tensor, first: Tensor, starts: Tensor): Tensor[] {
  let state = first;
  const goesOn = core.unstack(core.sub(1, starts));
  const steps = goesOn.map((flags, t) => {
    const kept = core.mul(state, flags);
    const parts: Tensor[] = [];
    let [x, column]: [Tensor, number] = [core.squeeze(core.slice(inputs, t, 1), [0]), 0];
    for (const layer of model.layers.slice(1)) {
      if (!("cell" in layer)) {
        x = core.squeeze(layer.apply(core.expandDims(x, 1)) as Tensor, [1]);
        continue;
      }
      const { cell } = layer as RNN;
      const own = [cell.stateSize].flat().map((size) => core.slice(kept, [0, (column += size) - size], [-1, size]));
      const [output, ...next] = cell.call([x, ...own], {}) as Tensor[];
      x = output;
      parts.push(...next);
    }
    return [x, (state = core.concat(parts, 1))];
  });
  return [0, 1].map((k) => core.concat(steps.map((step) => step[k])));
}

function expectToMatchTfjs(network: Network, steps: number, copies: number): void {
  const { inputSize, outputSize, stateSize, parameters } = network;
  const rows = steps * copies;
  const [inputs, state] = [random(rows * inputSize, 2), random(copies * stateSize)];
  const starts = Uint8Array.from(random(rows), (value) => Number(value > 0.8));
  const outputGradient = random(rows * outputSize, 1 / Math.sqrt(rows));
  const [nextState, inputGradient] = [random(rows * stateSize), random(inputs.length)];
  const outputs = run(network, inputs, { state, starts, nextState });
  network.backward(outputGradient);
  network.backwardInputs(outputGradient, inputGradient);
  network.backward(outputGradient);
  const model = network.model();
  core.tidy(() => {
    const x = core.variable(core.tensor(inputs, [steps, copies, inputSize]));
    const rest = [core.tensor(state, [copies, stateSize]), core.tensor([...starts], [steps, copies, 1])] as const;
    const weights = model.trainableWeights.map((weight) => weight.read());
    const variables = [x, ...weights.filter((value) => value instanceof core.Variable)];
    const { grads } = core.variableGrads(() => {
      const [y, states] = unroll(model, x, ...rest);
      expect(outputs).toBeCloseToAll(y.dataSync(), 1e-4);
      expect(nextState).toBeCloseToAll(states.dataSync(), 1e-4);
      return core.sum(core.mul(y, core.tensor(outputGradient, y.shape)));
    }, variables);
    const [dx, ...dw] = variables.map(({ name }) => [...grads[name].dataSync()]);
    expect(inputGradient).toBeCloseToAll(dx, 1e-4);
    // Two passes have added to them.
    expect(parameters.gradients.map((sum) => sum / 2)).toBeCloseToAll(dw.flat(), 1e-4);
    x.dispose();
  });
}

describe.each(CELLS)("a compiled %s", (kind) => {
  it("gives what the model with tfjs's defaults predicts", async () => {
    const network = await createNetwork(chain(3, cell(kind)));
    const inputs = random(7 * 3, 4);
    const expected = (network.model().predict(core.tensor(inputs, [1, 7, 3])) as Tensor).dataSync();
    expect(network.stateSize).toBe(kind === "gru" ? 5 : 10);
    expect(run(network, inputs, { state: new Float32Array(network.stateSize) })).toBeCloseToAll(expected, 1e-5);
  });

  it("matches tfjs's outputs, states and gradients, from a given state and across resets", async () => {
    const size = fc.integer({ min: 1, max: 6 });
    const options = fc.record({
      units: fc.oneof(size, fc.integer({ min: 7, max: 20 })),
      useBias: fc.boolean(),
      activation: fc.constantFrom("tanh", "relu", "linear", "sigmoid"),
      recurrentActivation: fc.constantFrom("hardSigmoid", "sigmoid"),
    });
    const property = fc.asyncProperty(options, size, size, size, async (settings, inputs, steps, copies) => {
      const network = await createNetwork(chain(inputs, cell(kind, settings)));
      expectToMatchTfjs(network, steps, copies);
      network.dispose();
    });
    await fc.assert(property, { numRuns: 12 });
  });

  const deep = () =>
    chain(
      2,
      tf.layers.dense({ units: 3 }),
      tf.layers.layerNormalization({ epsilon: 0.1 }),
      tf.layers.activation({ activation: "tanh" }),
      cell(kind, { units: 3, recurrentActivation: "sigmoid" }),
      cell(kind === "gru" ? "lstm" : "gru", { units: 2, recurrentActivation: "sigmoid" }),
      tf.layers.dense({ units: 2 }),
    );

  it("keeps the whole gradient of a stack when the pass is cut in time and in copies", async () => {
    expectToMatchTfjs(await createNetwork(deep()), 34, 35);
  });

  it("gives a row the same bits alone and step by step as in a large batch", async () => {
    const network = await createNetwork(await rnn({ inputs: 3, outputs: 2, cell: kind, units: 19 }));
    const [steps, copies, size] = [40, 37, network.stateSize];
    const [inputs, states] = [random(steps * copies * 3), random(copies * size)];
    const state = states.slice(35 * size, 36 * size);
    const together = run(network, inputs, { state: states, nextState: states });
    for (let t = 0, row = 35; t < steps; t++, row += copies) {
      const alone = run(network, inputs.slice(3 * row, 3 * row + 3), { state, nextState: state });
      expect(alone).toEqual(together.slice(2 * row, 2 * row + 2));
    }
    expect(state).toEqual(states.slice(35 * size, 36 * size));
  });

  it("forgets even a NaN when an episode starts, and otherwise passes it on", async () => {
    const network = await createNetwork(deep());
    const state = new Float32Array(network.stateSize);
    const [fresh] = run(network, Float32Array.of(1, 1), { state });
    const outputs = run(network, Float32Array.of(NaN, 0, 1, 1, 1, 1), { state, starts: Uint8Array.of(0, 0, 1) });
    expect([outputs[0], outputs[2], outputs[4]]).toEqual([NaN, NaN, fresh]);
  });

  it("is built from a seed, with the gate that keeps the state open", async () => {
    const build = async (seed: number) =>
      await createNetwork(await rnn({ inputs: 2, outputs: 1, cell: kind, units: 2, seed }));
    const [first, again, other] = [await build(0), await build(0), await build(1)];
    expect(first.parameters.values).toEqual(again.parameters.values);
    expect(first.parameters.values).not.toEqual(other.parameters.values);
    const bias = first.model().layers[1].getWeights()[2].dataSync();
    expect([...bias]).toEqual(kind === "gru" ? [1, 1, 0, 0, 0, 0] : [0, 0, 1, 1, 0, 0, 0, 0]);
  });
});

describe("a recurrent network refuses", () => {
  const name = "odd";
  const { simpleRNN, bidirectional } = tf.layers;
  it.each<[RegExp, () => layers.Layer]>([
    [/"odd" \(GRU\) gives only its last step/, () => cell("gru", { name, returnSequences: false })],
    [/"odd" \(LSTM\) reads the future/, () => cell("lstm", { name, goBackwards: true })],
    [
      /"odd" \(GRU\) has the recurrentActivation "softsign"/,
      () => cell("gru", { name, recurrentActivation: "softsign" }),
    ],
    [/"odd" \(LSTM\) has a recurrentRegularizer/, () => cell("lstm", { name, recurrentRegularizer: "l1l2" })],
    [/"odd" \(GRU\) has a constraint/, () => cell("gru", { name, kernelConstraint: "nonNeg" })],
    [/"odd" \(GRU\) is frozen/, () => cell("gru", { name, trainable: false })],
    [/is random while training/, () => cell("gru", { name, dropout: 0.5 })],
    [/"odd" \(SimpleRNN\) has no kernel/, () => simpleRNN({ name, units: 2, recurrentInitializer: "zeros" })],
    [
      /"odd" \(Bidirectional\) has no kernel/,
      () =>
        bidirectional({
          name,
          layer: tf.layers.gru({ units: 2, recurrentInitializer: "zeros" }),
        }),
    ],
  ])("%s", async (message, layer) => {
    await expect(createNetwork(chain(2, layer()))).rejects.toThrow(message);
  });

  it("the tfjs executor, and a model too large to build", async () => {
    await expect(createNetwork(chain(2, cell("gru")), { executor: "tfjs" })).rejects.toThrow(/runs only compiled/);
    await expect(rnn({ inputs: 1, outputs: 1, units: 100_000 })).rejects.toThrow(/the limit is/);
  });

  it("a pass without a state, or with arrays that do not fit", async () => {
    const network = await createNetwork(chain(2, cell("gru")));
    const floats = (length: number) => new Float32Array(length);
    const pass = (recurrence?: Recurrence) => () => network.forward(floats(6), floats(15), recurrence);
    expect(pass()).toThrow(/needs a state/);
    for (const length of [0, 4, 10]) expect(pass({ state: floats(length) })).toThrow(/"state" must be/);
    expect(pass({ state: floats(5), starts: new Uint8Array(2) })).toThrow(/"starts" must be a Uint8Array of 3/);
    expect(pass({ state: floats(5), nextState: floats(10) })).toThrow(/"nextState" must be .* 5 values, or of 15/);
  });
});
