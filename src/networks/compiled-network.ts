import type { LayersModel } from "@tensorflow/tfjs-layers";
import { ArenaPlan } from "../kernels/arena.js";
import { CallChecker } from "./calls.js";
import { rowSize } from "./compiler.js";
import type { Network } from "./network.js";
import { Parameters } from "./parameters.js";
import type { Stage, StageArrays } from "./stages.js";
import type { ModelWeights } from "./weights.js";

/** A chunk is as many rows as have their activations in the arena at once. */
const MOST_CHUNK_ROWS = 1024;
const MOST_CHUNK_FLOATS = 2 ** 22;

/** Where the rows of a chunk lie in the arena: those of the network as a whole, and those of each stage. */
interface Chunk extends StageArrays {
  readonly rows: number;
  readonly stages: readonly StageArrays[];
}

/** Runs a model on Lockstep's own kernels. */
export class CompiledNetwork implements Network {
  readonly executor = "compiled";
  readonly kernels: string;
  readonly inputSize: number;
  readonly outputSize: number;
  readonly stateSize = 0;
  private readonly calls: CallChecker;
  /** The inputs of the latest pass if it took several chunks, from which `backward` computes each again. */
  private savedInputs = new Float32Array(0);

  static async create(weights: ModelWeights, stages: readonly Stage[]): Promise<CompiledNetwork> {
    const plan = new ArenaPlan();
    const layout = Parameters.reserve(plan, weights.count);
    const chunk = reserveChunk(plan, rowSize(weights.model.inputs[0]), stages);
    return new CompiledNetwork(weights, stages, new Parameters(await plan.create(), layout), chunk);
  }

  private constructor(
    private readonly weights: ModelWeights,
    private readonly stages: readonly Stage[],
    readonly parameters: Parameters,
    private readonly chunk: Chunk,
  ) {
    this.kernels = parameters.arena.name;
    this.inputSize = rowSize(weights.model.inputs[0]);
    this.outputSize = rowSize(weights.model.outputs[0]);
    this.calls = new CallChecker(this.inputSize, this.outputSize);
    weights.read(parameters.values);
  }

  forward(inputs: Float32Array, outputs: Float32Array): void {
    const total = this.calls.forward(inputs, outputs);
    const { chunk, outputSize } = this;
    const source = total > chunk.rows ? this.save(inputs) : inputs;
    for (let first = 0; first < total; first += chunk.rows) {
      const rows = Math.min(chunk.rows, total - first);
      this.forwardChunk(source, first, rows);
      copy(this.parameters.arena.floats, chunk.output, outputs, first * outputSize, rows * outputSize);
    }
  }

  backward(outputGradient: Float32Array, inputGradient?: Float32Array): void {
    const total = this.calls.backward(outputGradient, inputGradient);
    const { chunk, stages, parameters, inputSize, outputSize } = this;
    const { floats } = parameters.arena;
    for (let first = 0; first < total; first += chunk.rows) {
      const rows = Math.min(chunk.rows, total - first);
      if (total > chunk.rows) this.forwardChunk(this.savedInputs, first, rows);
      copy(outputGradient, first * outputSize, floats, chunk.outputGradient, rows * outputSize);
      for (let i = stages.length - 1; i >= 0; i--) {
        stages[i].backward(parameters, chunk.stages[i], rows, i > 0 || inputGradient !== undefined);
      }
      if (inputGradient) copy(floats, chunk.inputGradient, inputGradient, first * inputSize, rows * inputSize);
    }
  }

  backwardInputs(outputGradient: Float32Array, inputGradient: Float32Array): void {
    const held = this.parameters.gradients.slice();
    this.backward(outputGradient, inputGradient);
    this.parameters.gradients.set(held);
  }

  model(): LayersModel {
    this.calls.alive();
    this.weights.write(this.parameters.values);
    return this.weights.model;
  }

  dispose(): void {
    this.calls.dispose();
    this.weights.release();
  }

  private forwardChunk(inputs: Float32Array, first: number, rows: number): void {
    const { chunk, stages, parameters, inputSize } = this;
    copy(inputs, first * inputSize, parameters.arena.floats, chunk.input, rows * inputSize);
    for (let i = 0; i < stages.length; i++) stages[i].forward(parameters, chunk.stages[i], rows);
  }

  private save(inputs: Float32Array): Float32Array {
    if (this.savedInputs.length < inputs.length) this.savedInputs = new Float32Array(inputs.length);
    this.savedInputs.set(inputs);
    return this.savedInputs;
  }
}

function reserveChunk(plan: ArenaPlan, inputSize: number, stages: readonly Stage[]): Chunk {
  const sizes = [inputSize, ...stages.map((stage) => stage.outputSize)];
  const widest = Math.max(...sizes);
  const rowFloats = sizes.reduce((sum, size) => sum + size, 2 * widest);
  const rows = Math.max(1, Math.min(MOST_CHUNK_ROWS, Math.floor(MOST_CHUNK_FLOATS / rowFloats)));
  const values = sizes.map((size) => plan.reserve(rows * size));
  // A gradient is needed only by the stage before, so two arrays take turns.
  const gradients = [plan.reserve(rows * widest), plan.reserve(rows * widest)];
  const between = (from: number, to: number): StageArrays => ({
    input: values[from],
    output: values[to],
    inputGradient: gradients[from % 2],
    outputGradient: gradients[to % 2],
  });
  return { ...between(0, stages.length), rows, stages: stages.map((_, i) => between(i, i + 1)) };
}

/** Copies without `subarray`, which allocates. For a few values a loop is quicker than `set`. */
function copy(source: Float32Array, from: number, target: Float32Array, to: number, count: number): void {
  if (count > 32 && count === source.length) target.set(source, to);
  else for (let i = 0; i < count; i++) target[to + i] = source[from + i];
}
