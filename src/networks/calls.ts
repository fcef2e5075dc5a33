import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";

/** Checks the arguments and the order of a network's calls, alike for both executors. */
export class CallChecker {
  private latestRows: number | undefined;
  private disposed = false;

  constructor(
    private readonly inputSize: number,
    private readonly outputSize: number,
  ) {}

  /** Returns the number of rows. */
  forward(inputs: Float32Array, outputs: Float32Array): number {
    this.alive();
    checkType("forward", "inputs", inputs);
    const rows = inputs.length / this.inputSize;
    if (!Number.isInteger(rows)) {
      throw new InputError(
        `Network.forward: "inputs" must hold whole rows of ${this.inputSize} values, but has ${inputs.length}.`,
      );
    }
    checkRows("forward", "outputs", outputs, rows, this.outputSize);
    return (this.latestRows = rows);
  }

  /** Returns the number of rows. */
  backward(outputGradient: Float32Array, inputGradient: Float32Array | undefined): number {
    this.alive();
    const rows = this.latestRows;
    if (rows === undefined)
      throw new InputError("Network.backward: there is no pass to go back through. Call forward first.");
    checkRows("backward", "outputGradient", outputGradient, rows, this.outputSize);
    if (inputGradient !== undefined) checkRows("backward", "inputGradient", inputGradient, rows, this.inputSize);
    return rows;
  }

  alive(): void {
    if (this.disposed) throw new InputError("This network has been disposed. Create another.");
  }

  dispose(): void {
    this.disposed = true;
  }
}

function checkType(call: string, name: string, array: unknown): void {
  // The tag, unlike instanceof, also knows the arrays of another realm.
  if (array instanceof Float32Array || Object.prototype.toString.call(array) === "[object Float32Array]") return;
  throw new InputError(`Network.${call}: "${name}" must be a Float32Array, but got ${show(array)}.`);
}

function checkRows(call: string, name: string, array: Float32Array, rows: number, size: number): void {
  checkType(call, name, array);
  if (array.length === rows * size) return;
  throw new InputError(
    `Network.${call}: "${name}" must hold ${rows * size} values (${size} for each of the ${rows} rows given to forward), ` +
      `but has ${array.length}.`,
  );
}
