import type { LayersModel } from "@tensorflow/tfjs-layers";
import { InputError } from "../../checks/errors.js";
import { ArenaPlan } from "../../kernels/arena.js";
import { CallChecker } from "../calls.js";
import type { Network, Recurrence } from "../network.js";
import { Parameters } from "../parameters.js";
import type { ModelWeights } from "../weights.js";
import { checkRecurrence } from "./check-recurrence.js";
import { Chunk, move } from "./chunk.js";
import { compileRecurrent } from "./compile.js";

/**
 * Runs a model with GRU or LSTM layers on Lockstep's own kernels. A pass that outgrows the arena is cut into groups of
 * sequences, and those into spans of steps. It keeps the state before each span, from which `backward` computes the
 * span again, so the gradient is that of the whole sequence.
 */
export class RecurrentNetwork implements Network {
  readonly executor = "compiled";
  readonly kernels: string;
  readonly stateSize: number;
  private readonly calls: CallChecker;
  /** The latest pass: its size, how it was cut, and what `backward` needs if it took several chunks. */
  private readonly pass = { steps: 0, copies: 0, group: 1, span: 1, isCut: false };
  private readonly saved = { inputs: new Float32Array(0), starts: new Uint8Array(0), states: new Float32Array(0) };

  static async create(
    weights: ModelWeights,
    executor: Network["executor"] | undefined,
    threads: number,
  ): Promise<RecurrentNetwork> {
    const { name, inputs, outputs } = weights.model;
    if (executor === "tfjs")
      throw new InputError(`Model "${name}" is recurrent, and so runs only compiled. Leave out "executor".`);
    const layers = compileRecurrent(weights);
    const [inputSize, outputSize] = [inputs[0], outputs[0]].map(({ shape }) => shape[2] ?? 0);
    const plan = new ArenaPlan();
    const layout = Parameters.reserve(plan, weights.count);
    const chunk = new Chunk(plan, inputSize, layers);
    return new RecurrentNetwork(
      weights,
      new Parameters(await plan.create(threads), layout),
      chunk,
      inputSize,
      outputSize,
    );
  }

  private constructor(
    private readonly weights: ModelWeights,
    readonly parameters: Parameters,
    private readonly chunk: Chunk,
    readonly inputSize: number,
    readonly outputSize: number,
  ) {
    this.kernels = parameters.arena.name;
    this.stateSize = chunk.stateSize;
    this.calls = new CallChecker(inputSize, outputSize);
    weights.read(parameters.values);
  }

  forward(inputs: Float32Array, outputs: Float32Array, recurrence?: Recurrence): void {
    const { chunk, pass, saved, stateSize, outputSize } = this;
    const { floats } = this.parameters.arena;
    // Checked first, so that a refused call leaves the latest pass as it was.
    const given = (inputs as Partial<Float32Array> | undefined)?.length ?? NaN;
    if (given % this.inputSize === 0) checkRecurrence(recurrence, given / this.inputSize, stateSize);
    const rows = this.calls.forward(inputs, outputs);
    const { state, starts, nextState } = recurrence as Recurrence;
    this.cut(rows, state.length / stateSize);
    const { steps, copies, group, span, isCut } = pass;
    if (isCut) this.save(inputs, state, starts);
    if (steps === 0 && nextState?.length === state.length) nextState.set(state);
    const everyStep = nextState?.length === rows * stateSize;
    for (let copy = 0; copy < copies; copy += group) {
      for (let step = 0; step < steps; step += span) {
        const length = isCut
          ? this.run(saved.inputs, saved.states, saved.starts, step, copy)
          : this.run(inputs, state, starts, 0, 0);
        this.exchange(outputs, chunk.arrays.output, outputSize, step, copy, false);
        if (step + span < steps) chunk.storeState(floats, length - 1, saved.states, (step / span + 1) * copies + copy);
        else if (nextState && !everyStep) chunk.storeState(floats, length - 1, nextState, copy);
        for (let t = 0; everyStep && t < length; t++)
          chunk.storeState(floats, t, nextState, (step + t) * copies + copy);
      }
    }
  }

  backward(outputGradient: Float32Array, inputGradient?: Float32Array): void {
    this.goBack(outputGradient, inputGradient, true);
  }

  backwardInputs(outputGradient: Float32Array, inputGradient: Float32Array): void {
    this.goBack(outputGradient, inputGradient, false);
  }

  model(): LayersModel {
    const { calls, weights, parameters } = this;
    calls.alive();
    weights.write(parameters.values);
    return weights.model;
  }

  dispose(): void {
    this.calls.dispose();
    this.parameters.arena.release?.();
    this.weights.release();
  }

  private goBack(outputGradient: Float32Array, inputGradient: Float32Array | undefined, toWeights: boolean): void {
    this.calls.backward(outputGradient, inputGradient);
    const { chunk, saved, parameters } = this;
    const { steps, copies, group, span, isCut } = this.pass;
    for (let copy = 0; copy < copies; copy += group) {
      for (let step = (Math.ceil(steps / span) - 1) * span; step >= 0; step -= span) {
        const length = isCut ? this.run(saved.inputs, saved.states, saved.starts, step, copy) : steps;
        if (step + span >= steps) chunk.clearCarried(parameters.arena.floats);
        this.exchange(outputGradient, chunk.arrays.outputGradient, this.outputSize, step, copy, true);
        chunk.backward(parameters, length, inputGradient !== undefined, toWeights);
        if (inputGradient) this.exchange(inputGradient, chunk.arrays.inputGradient, this.inputSize, step, copy, false);
      }
    }
  }

  private cut(rows: number, copies: number): void {
    const { pass, chunk } = this;
    pass.copies = copies;
    pass.steps = rows === 0 ? 0 : rows / copies;
    // Products are quick enough with 32 rows, and more steps in a span leave fewer states to keep.
    pass.group = Math.max(1, Math.min(copies, chunk.rows, Math.max(32, Math.floor(chunk.rows / pass.steps))));
    pass.span = Math.floor(chunk.rows / pass.group);
    pass.isCut = rows > chunk.rows;
  }

  private save(inputs: Float32Array, state: Float32Array, starts: Uint8Array | undefined): void {
    const { saved } = this;
    const { steps, copies, span } = this.pass;
    const stateFloats = Math.ceil(steps / span) * state.length;
    if (saved.inputs.length < inputs.length) saved.inputs = new Float32Array(inputs.length);
    if (saved.starts.length < steps * copies) saved.starts = new Uint8Array(steps * copies);
    if (saved.states.length < stateFloats) saved.states = new Float32Array(stateFloats);
    saved.inputs.set(inputs);
    saved.states.set(state);
    if (starts) saved.starts.set(starts);
    else saved.starts.fill(0);
  }

  /** Computes the chunk that begins at `step` and `copy`, and returns its number of steps. */
  private run(
    inputs: Float32Array,
    states: Float32Array,
    starts: Uint8Array | undefined,
    step: number,
    copy: number,
  ): number {
    const { chunk, parameters } = this;
    const { steps, copies, group, span } = this.pass;
    const length = Math.min(span, steps - step);
    chunk.copies = Math.min(group, copies - copy);
    for (let t = 0, row = 0; t < length; t++) {
      for (let i = 0; i < chunk.copies; i++) chunk.starts[row++] = starts ? starts[(step + t) * copies + copy + i] : 0;
    }
    this.exchange(inputs, chunk.arrays.input, this.inputSize, step, copy, true);
    chunk.loadState(parameters.arena.floats, states, (step / span) * copies + copy);
    chunk.forward(parameters, length);
    return length;
  }

  /** Moves the chunk's rows of `whole` into the arena, or out of it. */
  private exchange(whole: Float32Array, at: number, width: number, step: number, copy: number, inwards: boolean): void {
    const { floats } = this.parameters.arena;
    const { steps, copies, span } = this.pass;
    const count = this.chunk.copies * width;
    for (let t = step; t < Math.min(steps, step + span); t++, at += count) {
      if (inwards) move(whole, (t * copies + copy) * width, floats, at, count);
      else move(floats, at, whole, (t * copies + copy) * width, count);
    }
  }
}
