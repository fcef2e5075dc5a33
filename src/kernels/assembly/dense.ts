import { RELU, TANH, activate } from "./activations";
import { address, bytes } from "./memory";
import { product } from "./product";
import { isThin, thinProduct } from "./thin";

const ONE = memory.data<f32>([1]);
const NO_FLOOR: f32 = -Infinity;

export function dense(y: i32, x: i32, w: i32, bias: i32, rows: i32, inputs: i32, outputs: i32, activation: i32): void {
  const start: usize = bias < 0 ? 0 : address(bias);
  const floor = activation == RELU ? <f32>0 : NO_FLOOR;
  if (isThin(outputs, inputs)) thinProduct(address(y), start, address(x), address(w), rows, outputs, inputs, floor);
  else product(address(y), start, address(x), bytes(inputs), 4, address(w), false, rows, outputs, inputs, floor);
  if (activation == TANH) activate(y, y, rows * outputs, TANH);
}

export function denseWeightGradient(
  dw: i32,
  dBias: i32,
  x: i32,
  dy: i32,
  rows: i32,
  inputs: i32,
  outputs: i32,
  xWidth: i32,
): void {
  // JavaScript's undefined arrives as 0.
  if (xWidth == 0) xWidth = inputs;
  // A single column would fill one lane in four, but it lies in memory as a row does: dwᵀ = dyᵀ x.
  if (outputs == 1 && xWidth == inputs) accumulate(dw, address(dy), 4, 4, x, 1, inputs, rows);
  else accumulate(dw, address(x), 4, bytes(xWidth), dy, inputs, outputs, rows);
  if (dBias >= 0) accumulate(dBias, ONE, 0, 0, dy, 1, outputs, rows);
}

export function denseInputGradient(dx: i32, dy: i32, w: i32, rows: i32, inputs: i32, outputs: i32): void {
  product(address(dx), 0, address(dy), bytes(outputs), 4, address(w), true, rows, inputs, outputs, NO_FLOOR);
}

function accumulate(c: i32, a: usize, aRow: usize, aStep: usize, b: i32, m: i32, n: i32, k: i32): void {
  product(address(c), address(c), a, aRow, aStep, address(b), false, m, n, k, NO_FLOOR);
}
