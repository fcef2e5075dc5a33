import type { ArenaPlan } from "../../kernels/arena.js";
import type { CellActivation } from "../../kernels/cell-kernels.js";
import { ACTIVATIONS, type Kernels, NONE, type Offset } from "../../kernels/kernels.js";

const { linear } = ACTIVATIONS;

export interface CellShape {
  readonly units: number;
  readonly gate: CellActivation;
  readonly activation: CellActivation;
}

/** A cell's arrays in the arena. The last three hold one array for each part of the state, of which h is the first. */
export interface CellArrays {
  /** [rows, gates × units]. */
  readonly gates: Offset;
  readonly dGates: Offset;
  /** [rows, units]: the state before each step and after it. */
  readonly before: readonly Offset[];
  readonly after: readonly Offset[];
  /** [copies, units]: the gradient for the state, as it travels back. */
  readonly carried: readonly Offset[];
}

/** The part of a recurrent layer that depends on its state. A step is the `copies` rows from `row` on. */
export interface Cell {
  /** Comes before the steps of a pass, with the recurrent kernel. */
  prepare(kernels: Kernels, w: Offset): void;
  step(kernels: Kernels, row: number, copies: number): void;
  /** Fills the step's `dGates`, and takes `carried` from after the step to before it. `dh` is the whole gradient for h. */
  stepBack(kernels: Kernels, row: number, copies: number, dh: Offset): void;
  /** Adds the recurrent kernel's gradient over all steps to `dw`. */
  addGradient(kernels: Kernels, dw: Offset, rows: number): void;
}

export interface CellKind {
  readonly gates: number;
  /** How many arrays of `units` values its state has. */
  readonly parts: number;
  new (shape: CellShape, arrays: CellArrays, plan: ArenaPlan, rows: number): Cell;
}

/** Cho et al., 2014, as tfjs has it: the reset gate acts before the recurrent product, so a step takes two products. */
export class GruCell implements Cell {
  static readonly gates = 3;
  static readonly parts = 1;
  /** The recurrent kernel's columns for z and r, and for n, each made contiguous; likewise those of `dGates`. */
  private readonly wGates: Offset;
  private readonly wCandidate: Offset;
  private readonly dGates: Offset;
  private readonly dCandidate: Offset;
  /** r h. */
  private readonly reset: Offset;
  private readonly scratch: Offset;

  constructor(
    private readonly shape: CellShape,
    private readonly arrays: CellArrays,
    plan: ArenaPlan,
    rows: number,
  ) {
    const { units } = shape;
    this.wGates = plan.reserve(2 * units * units);
    this.wCandidate = plan.reserve(units * units);
    this.dGates = plan.reserve(2 * rows * units);
    this.dCandidate = plan.reserve(rows * units);
    this.reset = plan.reserve(rows * units);
    this.scratch = plan.reserve(2 * Math.max(rows, units) * units);
  }

  prepare(kernels: Kernels, w: Offset): void {
    const u = this.shape.units;
    kernels.moveColumns(this.wGates, 2 * u, w, 3 * u, u, 2 * u, false);
    kernels.moveColumns(this.wCandidate, u, w + 2 * u, 3 * u, u, u, false);
  }

  step(kernels: Kernels, row: number, copies: number): void {
    const { arrays, scratch } = this;
    const { units: u, gate, activation } = this.shape;
    const gates = arrays.gates + 3 * row * u;
    const before = arrays.before[0] + row * u;
    const reset = this.reset + row * u;
    kernels.dense(scratch, before, this.wGates, NONE, copies, u, 2 * u, linear);
    kernels.gruGates(gates, reset, scratch, before, copies, u, gate);
    kernels.dense(scratch, reset, this.wCandidate, NONE, copies, u, u, linear);
    kernels.gruState(arrays.after[0] + row * u, gates, scratch, before, copies, u, activation);
  }

  stepBack(kernels: Kernels, row: number, copies: number, dh: Offset): void {
    const { arrays, scratch } = this;
    const { units: u, gate, activation } = this.shape;
    const gates = arrays.gates + 3 * row * u;
    const dAll = arrays.dGates + 3 * row * u;
    const dGates = this.dGates + 2 * row * u;
    const dCandidate = this.dCandidate + row * u;
    const before = arrays.before[0] + row * u;
    const carried = arrays.carried[0];
    kernels.gruStateGradient(dAll, carried, dh, gates, before, copies, u, gate, activation);
    kernels.moveColumns(dCandidate, u, dAll + 2 * u, 3 * u, copies, u, false);
    kernels.denseInputGradient(scratch, dCandidate, this.wCandidate, copies, u, u);
    kernels.gruGatesGradient(dAll, carried, scratch, gates, before, copies, u, gate);
    kernels.moveColumns(dGates, 2 * u, dAll, 3 * u, copies, 2 * u, false);
    kernels.denseInputGradient(scratch, dGates, this.wGates, copies, u, 2 * u);
    kernels.moveColumns(carried, u, scratch, u, copies, u, true);
  }

  addGradient(kernels: Kernels, dw: Offset, rows: number): void {
    const u = this.shape.units;
    this.addColumns(kernels, dw, this.arrays.before[0], this.dGates, rows, 2 * u);
    this.addColumns(kernels, dw + 2 * u, this.reset, this.dCandidate, rows, u);
  }

  private addColumns(kernels: Kernels, dw: Offset, x: Offset, dy: Offset, rows: number, columns: number): void {
    const u = this.shape.units;
    kernels.moveColumns(this.scratch, columns, dw, 3 * u, u, columns, false);
    kernels.denseWeightGradient(this.scratch, NONE, x, dy, rows, u, columns);
    kernels.moveColumns(dw, 3 * u, this.scratch, columns, u, columns, false);
  }
}

/** Hochreiter and Schmidhuber, 1997, with a forget gate. Its state is h, then c. */
export class LstmCell implements Cell {
  static readonly gates = 4;
  static readonly parts = 2;
  private readonly inner: Offset;
  private w = NONE;

  constructor(
    private readonly shape: CellShape,
    private readonly arrays: CellArrays,
    plan: ArenaPlan,
    rows: number,
  ) {
    this.inner = plan.reserve(4 * rows * shape.units);
  }

  prepare(_kernels: Kernels, w: Offset): void {
    this.w = w;
  }

  step(kernels: Kernels, row: number, copies: number): void {
    const { units: u, gate, activation } = this.shape;
    const { gates, before, after } = this.arrays;
    const { inner } = this;
    const at = row * u;
    kernels.dense(inner, before[0] + at, this.w, NONE, copies, u, 4 * u, linear);
    kernels.lstmState(after[0] + at, after[1] + at, gates + 4 * at, inner, before[1] + at, copies, u, gate, activation);
  }

  stepBack(kernels: Kernels, row: number, copies: number, dh: Offset): void {
    const { units: u, gate, activation } = this.shape;
    const { before, after, carried } = this.arrays;
    const at = row * u;
    const gates = this.arrays.gates + 4 * at;
    const dGates = this.arrays.dGates + 4 * at;
    kernels.lstmStateGradient(
      dGates,
      carried[1],
      dh,
      gates,
      before[1] + at,
      after[1] + at,
      copies,
      u,
      gate,
      activation,
    );
    kernels.denseInputGradient(carried[0], dGates, this.w, copies, u, 4 * u);
  }

  addGradient(kernels: Kernels, dw: Offset, rows: number): void {
    const { units } = this.shape;
    kernels.denseWeightGradient(dw, NONE, this.arrays.before[0], this.arrays.dGates, rows, units, 4 * units);
  }
}
