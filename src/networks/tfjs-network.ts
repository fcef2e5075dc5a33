import type { Tensor } from "@tensorflow/tfjs-core";
import type { LayersModel } from "@tensorflow/tfjs-layers";
import { InputError, messageOf } from "../checks/errors.js";
import { CallChecker } from "./calls.js";
import { rowSize } from "./compiler.js";
import { allLayers } from "./inspect.js";
import type { Network } from "./network.js";
import { Parameters } from "./parameters.js";
import { type Backend, type BackendName, type TfjsCore, gradientsOf, loadBackend, loadTfjsNode } from "./tfjs.js";
import type { ModelWeights } from "./weights.js";

let hasWarned = false;

/** Runs a model through tfjs, always in inference mode, so that `backward` differentiates what `forward` computed. */
export class TfjsNetwork implements Network {
  readonly executor = "tfjs";
  readonly kernels: string;
  readonly inputSize: number;
  readonly outputSize: number;
  readonly stateSize = 0;
  private readonly calls: CallChecker;
  private inputs = new Float32Array(0);
  /** What the model's weights held when they were last brought up to date, and the identities of that data. */
  private readonly written: Float32Array;
  private writtenIds: object[] = [];

  /** Takes the first of tfjs-node, wasm and cpu on which a trial pass succeeds, saying why through `notify`. */
  static async create(core: TfjsCore, weights: ModelWeights, notify: (note: string) => void): Promise<TfjsNetwork> {
    const parameters = await Parameters.of(new Float32Array(weights.count));
    weights.read(parameters.values);
    const tryOn = async (name: BackendName): Promise<TfjsNetwork> => {
      const network = new TfjsNetwork(core, await loadBackend(core, name), weights, parameters);
      network.differentiate(new Float32Array(2 * network.inputSize), new Float32Array(2 * network.outputSize));
      parameters.gradients.fill(0);
      return network;
    };
    const { state, reason } = await loadTfjsNode(core);
    if (state === "broken" && !hasWarned) {
      hasWarned = true;
      console.warn(`The tfjs executor uses the wasm back end, because tfjs-node ${reason}`);
    }
    try {
      if (state === "ready") return await tryOn("tensorflow");
    } catch (error) {
      notify(`It does not use tfjs-node, which cannot train it (${firstLine(error)}).`);
    }
    try {
      return await tryOn("wasm");
    } catch (error) {
      notify(`It uses the slow cpu back end, because wasm cannot train it (${firstLine(error)}).`);
    }
    try {
      return await tryOn("cpu");
    } catch (error) {
      throw new InputError(
        `TensorFlow.js cannot train model "${weights.model.name}" (${firstLine(error)}). Replace the layer at fault.`,
        { cause: error },
      );
    }
  }

  private constructor(
    private readonly core: TfjsCore,
    private readonly backend: Backend,
    private readonly weights: ModelWeights,
    readonly parameters: Parameters,
  ) {
    this.kernels = backend.name;
    this.inputSize = rowSize(weights.model.inputs[0]);
    this.outputSize = rowSize(weights.model.outputs[0]);
    this.calls = new CallChecker(this.inputSize, this.outputSize);
    this.written = new Float32Array(weights.count);
  }

  forward(inputs: Float32Array, outputs: Float32Array): void {
    const rows = this.calls.forward(inputs, outputs);
    if (rows === 0) return;
    this.inputs = inputs.slice();
    this.backend.run(() => {
      this.updateModel();
      outputs.set(this.apply(this.inputTensor(this.inputs)).dataSync());
    });
    this.restoreNaN(outputs, rows);
  }

  backward(outputGradient: Float32Array, inputGradient?: Float32Array): void {
    const rows = this.calls.backward(outputGradient, inputGradient);
    if (rows > 0) this.differentiate(this.inputs, outputGradient, inputGradient);
  }

  backwardInputs(outputGradient: Float32Array, inputGradient: Float32Array): void {
    const held = this.parameters.gradients.slice();
    this.backward(outputGradient, inputGradient);
    this.parameters.gradients.set(held);
  }

  model(): LayersModel {
    this.calls.alive();
    this.backend.run(() => {
      this.updateModel();
    });
    return this.weights.model;
  }

  dispose(): void {
    this.calls.dispose();
    this.weights.release();
  }

  /** Takes the gradient of Σ outputs · outputGradient plus the regularisers' penalties. */
  private differentiate(inputs: Float32Array, outputGradient: Float32Array, inputGradient?: Float32Array): void {
    const { core, weights } = this;
    this.backend.run(() => {
      this.updateModel();
      const x = this.inputTensor(inputs);
      const loss = (): Tensor => {
        const y = this.apply(x);
        const sum = core.sum(core.mul(y, core.tensor(outputGradient, y.shape)));
        return penalties(weights.model).reduce((total, penalty) => core.add(total, penalty), sum);
      };
      const variables = weights.trainable.map((weight) => weight.read());
      const found = gradientsOf(core, loss, inputGradient ? [...variables, x] : variables);
      const { gradients } = this.parameters;
      let start = 0;
      for (const [i, { size }] of variables.entries()) {
        const gradient = found[i]?.dataSync() ?? [];
        for (let j = 0; j < gradient.length; j++) gradients[start + j] += gradient[j];
        start += size;
      }
      inputGradient?.fill(0).set(found[variables.length]?.dataSync() ?? []);
    });
  }

  private inputTensor(inputs: Float32Array): Tensor {
    const rowShape = this.weights.model.inputs[0].shape.slice(1) as number[];
    return this.core.tensor(inputs, [inputs.length / this.inputSize, ...rowShape]);
  }

  private apply(x: Tensor): Tensor {
    return [this.weights.model.call(x, { training: false })].flat()[0];
  }

  /** Writes the parameters to the model if either has changed, and takes back what its constraints make of them. */
  private updateModel(): void {
    const { weights, written } = this;
    const { values } = this.parameters;
    const ids = (): object[] => weights.trainable.map((weight) => weight.read().dataId);
    if (ids().every((id, i) => id === this.writtenIds[i]) && areEqual(values, written)) return;
    weights.write(values);
    weights.read(values);
    written.set(values);
    this.writtenIds = ids();
  }

  /** The wasm back end clamps the results of its layers, which can turn NaN into a number. */
  private restoreNaN(outputs: Float32Array, rows: number): void {
    const { inputs, inputSize, outputSize } = this;
    if (this.written.includes(NaN)) outputs.fill(NaN);
    if (!inputs.includes(NaN)) return;
    for (let row = 0; row < rows; row++) {
      const hasNaN = inputs.subarray(row * inputSize, (row + 1) * inputSize).includes(NaN);
      if (hasNaN) outputs.fill(NaN, row * outputSize, (row + 1) * outputSize);
    }
  }
}

/** `model.calculateLosses` misses the layers of a Sequential and of nested models. */
function penalties(model: LayersModel): Tensor[] {
  return [...allLayers(model)].flatMap((layer) => layer.losses.map((penalty) => penalty()));
}

function areEqual(a: Float32Array, b: Float32Array): boolean {
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}

function firstLine(error: unknown): string {
  return messageOf(error).split("\n")[0];
}
