import type { ArenaPlan } from "../../kernels/arena.js";
import { NONE, type Offset } from "../../kernels/kernels.js";
import type { Parameters } from "../parameters.js";
import type { ScratchArrays, Stage, StageArrays } from "../stages.js";
import { type ChunkOrder, RecurrentStage, type SequenceLayer } from "./recurrent-stage.js";

const MOST_ROWS = 1024;
const MOST_FLOATS = 2 ** 23;
/** About how many floats a recurrent layer keeps for each unit of a row. */
const FLOATS_PER_UNIT = 18;

/** One [rows, units] array of the state, and its columns in a row of the whole state. */
interface StatePart {
  readonly column: number;
  readonly units: number;
  readonly before: Offset;
  readonly after: Offset;
  readonly carried: Offset;
}

/** The steps of some sequences whose activations are in the arena at once. */
export class Chunk implements ChunkOrder {
  copies = 0;
  readonly starts: Uint8Array;
  /** The most rows that it holds. */
  readonly rows: number;
  readonly stateSize: number;
  /** Those of the network as a whole. */
  readonly arrays: StageArrays;
  private readonly stages: readonly Stage<ScratchArrays>[];
  private readonly stageArrays: readonly ScratchArrays[];
  private readonly parts: StatePart[] = [];

  constructor(plan: ArenaPlan, inputSize: number, layers: readonly SequenceLayer[]) {
    const sizes = [inputSize, ...layers.map(({ outputSize }) => outputSize)];
    const rowFloats = layers.reduce(
      (sum, layer) => sum + ("kind" in layer ? FLOATS_PER_UNIT : 2) * layer.outputSize,
      0,
    );
    const rows = Math.max(1, Math.min(MOST_ROWS, Math.floor(MOST_FLOATS / (rowFloats + 2 * inputSize))));
    const [values, gradients] = [0, 1].map(() => sizes.map((size) => plan.reserve(rows * size)));
    const between = (from: number, to: number): ScratchArrays => ({
      scratch: NONE,
      input: values[from],
      inputGradient: gradients[from],
      output: values[to],
      outputGradient: gradients[to],
    });
    this.rows = rows;
    this.starts = new Uint8Array(rows);
    this.arrays = between(0, layers.length);
    this.stageArrays = layers.map((_, k) => between(k, k + 1));
    let column = 0;
    this.stages = layers.map((layer, k) => {
      if (!("kind" in layer)) return layer;
      const stage = new RecurrentStage(layer, this.stageArrays[k], this, plan);
      const { before, after, carried } = stage.arrays;
      for (let part = 0; part < before.length; part++, column += layer.units)
        this.parts.push({
          column,
          units: layer.units,
          before: before[part],
          after: after[part],
          carried: carried[part],
        });
      return stage;
    });
    this.stateSize = column;
  }

  forward(parameters: Parameters, steps: number): void {
    const { stages, stageArrays } = this;
    for (let k = 0; k < stages.length; k++) stages[k].forward(parameters, stageArrays[k], steps * this.copies);
  }

  backward(parameters: Parameters, steps: number, toInput: boolean, toWeights: boolean): void {
    const { stages, stageArrays } = this;
    for (let k = stages.length - 1; k >= 0; k--)
      stages[k].backward(parameters, stageArrays[k], steps * this.copies, k > 0 || toInput, toWeights);
  }

  /** Takes the state before the first step from the rows of `state` from `row` on. */
  loadState(floats: Float32Array, state: Float32Array, row: number): void {
    const { copies, stateSize } = this;
    for (const { column, units, before } of this.parts) {
      for (let i = 0; i < copies; i++) move(state, (row + i) * stateSize + column, floats, before + i * units, units);
    }
  }

  /** Writes the state after `step` to the rows of `state` from `row` on. */
  storeState(floats: Float32Array, step: number, state: Float32Array, row: number): void {
    const { copies, stateSize } = this;
    for (const { column, units, after } of this.parts) {
      for (let i = 0; i < copies; i++)
        move(floats, after + (step * copies + i) * units, state, (row + i) * stateSize + column, units);
    }
  }

  /** No gradient comes from beyond the last step. */
  clearCarried(floats: Float32Array): void {
    for (const { carried, units } of this.parts) floats.fill(0, carried, carried + this.copies * units);
  }
}

/** Copies without `subarray`, which allocates. */
export function move(source: Float32Array, from: number, target: Float32Array, to: number, count: number): void {
  for (let k = 0; k < count; k++) target[to + k] = source[from + k];
}
