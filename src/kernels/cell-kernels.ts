/** The activations of recurrent cells, by the number that selects each. */
export const CELL_ACTIVATIONS = { linear: 0, relu: 1, tanh: 2, sigmoid: 16, hardSigmoid: 17 } as const;
export type CellActivation = (typeof CELL_ACTIVATIONS)[keyof typeof CELL_ACTIVATIONS];

/**
 * One step of a recurrent cell, less its matrix products. Arrays are offsets in an arena, and [rows, units] unless said
 * otherwise. A row of `gates` holds the gates side by side in tfjs's order: their inputs' share on the way in, and
 * their values afterwards. `inner` is the state's share. `dGates` is the gradient before the activations.
 */
export interface CellKernels {
  /** Copies, or adds, the first `columns` columns of one matrix to those of another. */
  moveColumns(
    to: number,
    toWidth: number,
    from: number,
    fromWidth: number,
    rows: number,
    columns: number,
    add: boolean,
  ): void;

  /** Of the gates z, r and n: `[z, r] = gate([z, r] + inner)`, and `reset = r before`. */
  gruGates(
    gates: number,
    reset: number,
    inner: number,
    before: number,
    rows: number,
    units: number,
    gate: CellActivation,
  ): void;

  /** `n = activation(n + inner)`, and `after = z before + (1 - z) n`. */
  gruState(
    after: number,
    gates: number,
    inner: number,
    before: number,
    rows: number,
    units: number,
    activation: CellActivation,
  ): void;

  /** Back through {@link gruState}: writes z and n of `dGates`, and `dBefore`. */
  gruStateGradient(
    dGates: number,
    dBefore: number,
    dAfter: number,
    gates: number,
    before: number,
    rows: number,
    units: number,
    gate: CellActivation,
    activation: CellActivation,
  ): void;

  /** Back through {@link gruGates}: writes r of `dGates`, and adds to `dBefore`. */
  gruGatesGradient(
    dGates: number,
    dBefore: number,
    dReset: number,
    gates: number,
    before: number,
    rows: number,
    units: number,
    gate: CellActivation,
  ): void;

  /** Activates `[i, f, n, o] + inner`. Then `cellAfter = f cellBefore + i n`, and `after = o activation(cellAfter)`. */
  lstmState(
    after: number,
    cellAfter: number,
    gates: number,
    inner: number,
    cellBefore: number,
    rows: number,
    units: number,
    gate: CellActivation,
    activation: CellActivation,
  ): void;

  /** Back through {@link lstmState}: writes `dGates`, and turns `dCell` from that of `cellAfter` to that of `cellBefore`. */
  lstmStateGradient(
    dGates: number,
    dCell: number,
    dAfter: number,
    gates: number,
    cellBefore: number,
    cellAfter: number,
    rows: number,
    units: number,
    gate: CellActivation,
    activation: CellActivation,
  ): void;
}
