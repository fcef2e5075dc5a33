import type { ArenaPlan } from "../../kernels/arena.js";
import { ACTIVATIONS, type Offset } from "../../kernels/kernels.js";
import type { Parameters } from "../parameters.js";
import { DenseStage, type ScratchArrays, type Stage, type StageArrays } from "../stages.js";
import type { Cell, CellArrays, CellKind, CellShape } from "./cells.js";

/** A GRU or LSTM layer. `kernel`, `recurrentKernel` and `bias` say where those start among the parameters. */
export interface RecurrentLayer extends CellShape {
  readonly kind: CellKind;
  readonly inputs: number;
  readonly outputSize: number;
  readonly kernel: number;
  readonly recurrentKernel: number;
  readonly bias: number;
}

/** A layer of a recurrent model. Those without a state treat each row alone, and need no working memory. */
export type SequenceLayer = Stage<ScratchArrays> | RecurrentLayer;

/** How the rows in the arena form sequences. The network changes it from chunk to chunk. */
export interface ChunkOrder {
  copies: number;
  /** A flag for each row. */
  readonly starts: Uint8Array;
}

/** Runs a cell through time. The first step's `before`, and the last step's `carried`, are the network's to fill. */
export class RecurrentStage implements Stage {
  readonly outputSize: number;
  readonly arrays: CellArrays;
  private readonly cell: Cell;
  /** The inputs' share of the gates, for all steps in one product. */
  private readonly projection: DenseStage;
  private readonly projected: StageArrays;

  constructor(
    private readonly layer: RecurrentLayer,
    own: StageArrays,
    private readonly order: ChunkOrder,
    plan: ArenaPlan,
  ) {
    const { kind, units, inputs, kernel, bias } = layer;
    const rows = order.starts.length;
    const outputs = kind.gates * units;
    const reserve = (length: number): Offset[] => Array.from({ length }, () => plan.reserve(rows * units));
    this.outputSize = units;
    this.arrays = {
      gates: plan.reserve(rows * outputs),
      dGates: plan.reserve(rows * outputs),
      before: reserve(kind.parts),
      after: [own.output, ...reserve(kind.parts - 1)],
      carried: reserve(kind.parts),
    };
    this.cell = new kind(layer, this.arrays, plan, rows);
    this.projection = new DenseStage({ inputs, outputs, positions: 1, kernel, bias, activation: ACTIVATIONS.linear });
    this.projected = { ...own, output: this.arrays.gates, outputGradient: this.arrays.dGates };
  }

  forward(parameters: Parameters, _arrays: StageArrays, rows: number): void {
    const { kernels, floats } = parameters.arena;
    const { before, after } = this.arrays;
    const { units, recurrentKernel } = this.layer;
    const { copies } = this.order;
    this.projection.forward(parameters, this.projected, rows);
    this.cell.prepare(kernels, parameters.layout.values + recurrentKernel);
    for (let row = 0; row < rows; row += copies) {
      for (let part = 0; part < before.length; part++) {
        const to = before[part] + row * units;
        if (row > 0) floats.copyWithin(to, after[part] + (row - copies) * units, after[part] + row * units);
        this.clearStarts(floats, to, row);
      }
      this.cell.step(kernels, row, copies);
    }
  }

  backward(
    parameters: Parameters,
    { outputGradient }: StageArrays,
    rows: number,
    toInput: boolean,
    toWeights = true,
  ): void {
    const { kernels, floats } = parameters.arena;
    const { carried } = this.arrays;
    const { units, recurrentKernel } = this.layer;
    const { copies } = this.order;
    for (let row = rows - copies; row >= 0; row -= copies) {
      const dh = outputGradient + row * units;
      kernels.moveColumns(dh, units, carried[0], units, copies, units, true);
      this.cell.stepBack(kernels, row, copies, dh);
      for (const part of carried) this.clearStarts(floats, part, row);
    }
    if (toWeights) this.cell.addGradient(kernels, parameters.layout.gradients + recurrentKernel, rows);
    this.projection.backward(parameters, this.projected, rows, toInput, toWeights);
  }

  /** Zeroes those rows of a [copies, units] array whose episodes start at the step from `row` on. */
  private clearStarts(floats: Float32Array, array: Offset, row: number): void {
    const { copies, starts } = this.order;
    const { units } = this.layer;
    for (let i = 0; i < copies; i++) if (starts[row + i]) floats.fill(0, array + i * units, array + (i + 1) * units);
  }
}
