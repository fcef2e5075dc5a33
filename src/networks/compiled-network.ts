import type { LayersModel } from "@tensorflow/tfjs-layers";
import { ArenaPlan } from "../kernels/arena.js";
import { CallChecker } from "./calls.js";
import { rowSize } from "./compiler.js";
import type { Network } from "./network.js";
import { Parameters } from "./parameters.js";
import { Program, type Step } from "./program.js";
import type { ModelWeights } from "./weights.js";

/** A chunk is as many rows as have their activations in the arena at once. */
const MOST_CHUNK_ROWS = 1024;
const MOST_CHUNK_FLOATS = 2 ** 22;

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

  static async create(weights: ModelWeights, stages: readonly Step[], threads: number): Promise<CompiledNetwork> {
    const inputSize = rowSize(weights.model.inputs[0]);
    const fitting = Math.floor(MOST_CHUNK_FLOATS / Program.rowFloats(inputSize, stages));
    const plan = new ArenaPlan();
    const layout = Parameters.reserve(plan, weights.count);
    const frozen = plan.reserve(weights.frozen.count);
    const chunk = new Program(plan, inputSize, stages, Math.max(1, Math.min(MOST_CHUNK_ROWS, fitting)), frozen);
    const arena = await plan.create(threads);
    return new CompiledNetwork(
      weights,
      new Parameters(arena, layout),
      chunk,
      weights.frozen.bind(arena.floats, frozen),
    );
  }

  private constructor(
    private readonly weights: ModelWeights,
    readonly parameters: Parameters,
    private readonly chunk: Program,
    private readonly updateFrozen: () => void,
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
    this.updateFrozen();
    for (let first = 0; first < total; first += chunk.rows) {
      const rows = Math.min(chunk.rows, total - first);
      this.forwardChunk(source, first, rows);
      copy(this.parameters.arena.floats, chunk.output, outputs, first * outputSize, rows * outputSize);
    }
  }

  backward(outputGradient: Float32Array, inputGradient?: Float32Array): void {
    this.goBack(outputGradient, inputGradient, true);
  }

  backwardInputs(outputGradient: Float32Array, inputGradient: Float32Array): void {
    this.goBack(outputGradient, inputGradient, false);
  }

  model(): LayersModel {
    this.calls.alive();
    this.weights.write(this.parameters.values);
    return this.weights.model;
  }

  dispose(): void {
    this.calls.dispose();
    this.weights.release();
    this.parameters.arena.release?.();
  }

  private forwardChunk(inputs: Float32Array, first: number, rows: number): void {
    const { chunk, parameters, inputSize } = this;
    copy(inputs, first * inputSize, parameters.arena.floats, chunk.input, rows * inputSize);
    chunk.forward(parameters, rows);
  }

  private goBack(outputGradient: Float32Array, inputGradient: Float32Array | undefined, toWeights: boolean): void {
    const total = this.calls.backward(outputGradient, inputGradient);
    const { chunk, parameters, inputSize, outputSize } = this;
    const { floats } = parameters.arena;
    for (let first = 0; first < total; first += chunk.rows) {
      const rows = Math.min(chunk.rows, total - first);
      if (total > chunk.rows) this.forwardChunk(this.savedInputs, first, rows);
      copy(outputGradient, first * outputSize, floats, chunk.outputGradient, rows * outputSize);
      chunk.backward(parameters, rows, inputGradient !== undefined, toWeights);
      if (inputGradient) copy(floats, chunk.inputGradient, inputGradient, first * inputSize, rows * inputSize);
    }
  }

  private save(inputs: Float32Array): Float32Array {
    if (this.savedInputs.length < inputs.length) this.savedInputs = new Float32Array(inputs.length);
    this.savedInputs.set(inputs);
    return this.savedInputs;
  }
}

/** Copies without `subarray`, which allocates. For a few values a loop is quicker than `set`. */
function copy(source: Float32Array, from: number, target: Float32Array, to: number, count: number): void {
  if (count > 32 && count === source.length) target.set(source, to);
  else for (let i = 0; i < count; i++) target[to + i] = source[from + i];
}
