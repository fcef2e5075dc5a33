import type { LayersModel } from "@tensorflow/tfjs-layers";
import { ArenaPlan } from "../kernels/arena.js";
import { CallChecker } from "./calls.js";
import { rowSize } from "./compiler.js";
import type { Network } from "./network.js";
import { Parameters } from "./parameters.js";
import { Program, type Step } from "./program.js";
import type { ModelWeights } from "./weights.js";
import { Window, copy } from "./window.js";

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
  private readonly outputs: Window;
  private readonly inputGradients: Window;
  /** The parameters, with kernels that a helper thread runs. */
  private readonly parametersAside?: Parameters;
  /** Within {@link alongside}: whether the next pass may go to a helper, and what awaits the one that did. */
  private mayGoAside = false;
  private awaited?: { window: Window; target?: Float32Array };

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
    const { arena, layout } = parameters;
    this.outputs = new Window(arena.floats, chunk.output);
    this.inputGradients = new Window(arena.floats, chunk.inputGradient);
    if (arena.aside) this.parametersAside = new Parameters({ ...arena, kernels: arena.aside.kernels }, layout);
    weights.read(parameters.values);
  }

  forward(inputs: Float32Array, outputs: Float32Array): void {
    const total = this.calls.forward(inputs, outputs);
    const { chunk, outputSize } = this;
    const source = total > chunk.rows ? this.save(inputs) : inputs;
    this.updateFrozen();
    const aside = this.asideFor(total);
    if (aside) {
      this.forwardChunk(aside, inputs, 0, total);
      this.start(this.outputs, outputs);
      return;
    }
    for (let first = 0; first < total; first += chunk.rows) {
      const rows = Math.min(chunk.rows, total - first);
      this.forwardChunk(this.parameters, source, first, rows);
      this.outputs.copyTo(outputs, first * outputSize, rows * outputSize);
    }
  }

  backward(outputGradient: Float32Array, inputGradient?: Float32Array): void {
    this.goBack(outputGradient, inputGradient, true);
  }

  backwardInputs(outputGradient: Float32Array, inputGradient: Float32Array): void {
    this.goBack(outputGradient, inputGradient, false);
  }

  /** See `sideBySide`. */
  alongside(pass: () => void, other: () => void): void {
    try {
      this.mayGoAside = true;
      pass();
      this.mayGoAside = false;
      other();
    } finally {
      const { awaited } = this;
      [this.mayGoAside, this.awaited] = [false, undefined];
      if (awaited) this.parameters.arena.aside?.finish();
      if (awaited?.target) awaited.window.copyTo(awaited.target, 0, awaited.target.length);
    }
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

  /** The parameters with which to hand a pass to a helper, if it should be. */
  private asideFor(rows: number): Parameters | undefined {
    const { chunk, parameters } = this;
    if (!this.mayGoAside || chunk.denseLayers === undefined || rows > chunk.rows) return undefined;
    return parameters.arena.aside?.pays(chunk.denseLayers, rows * parameters.layout.count)
      ? this.parametersAside
      : undefined;
  }

  private start(window: Window, target: Float32Array | undefined): void {
    this.parameters.arena.aside?.start();
    this.awaited = { window, target };
  }

  private forwardChunk(parameters: Parameters, inputs: Float32Array, first: number, rows: number): void {
    const { chunk, inputSize } = this;
    copy(inputs, first * inputSize, parameters.arena.floats, chunk.input, rows * inputSize);
    chunk.forward(parameters, rows);
  }

  private goBack(outputGradient: Float32Array, inputGradient: Float32Array | undefined, toWeights: boolean): void {
    const total = this.calls.backward(outputGradient, inputGradient);
    const { chunk, parameters, inputSize, outputSize } = this;
    const { floats } = parameters.arena;
    const aside = this.asideFor(total);
    for (let first = 0; first < total; first += chunk.rows) {
      const rows = Math.min(chunk.rows, total - first);
      if (total > chunk.rows) this.forwardChunk(parameters, this.savedInputs, first, rows);
      copy(outputGradient, first * outputSize, floats, chunk.outputGradient, rows * outputSize);
      chunk.backward(aside ?? parameters, rows, inputGradient !== undefined, toWeights);
      if (aside) this.start(this.inputGradients, inputGradient);
      else if (inputGradient) this.inputGradients.copyTo(inputGradient, first * inputSize, rows * inputSize);
    }
  }

  private save(inputs: Float32Array): Float32Array {
    if (this.savedInputs.length < inputs.length) this.savedInputs = new Float32Array(inputs.length);
    this.savedInputs.set(inputs);
    return this.savedInputs;
  }
}
