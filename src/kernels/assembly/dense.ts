import { RELU, TANH, activate } from "./activations";
import { address } from "./memory";
import { product } from "./product";

const ONE = memory.data<f32>([1]);

export function dense(y: i32, x: i32, w: i32, bias: i32, rows: i32, inputs: i32, outputs: i32, activation: i32, scratch: i32): void {
  const floor: f32 = activation == RELU ? 0 : -Infinity;
  product(address(y), bias < 0 ? 0 : address(bias), 0, address(x), 4 * inputs, 4, address(w), rows, outputs, inputs, floor);
  if (activation == TANH) activate(y, y, rows * outputs, TANH);
}
export function denseWeightGradient(dw: i32, dBias: i32, x: i32, dy: i32, rows: i32, inputs: i32, outputs: i32, scratch: i32): void {
  product(address(dw), address(dw), 4 * outputs, address(x), 4, 4 * inputs, address(dy), inputs, outputs, rows, -Infinity);
  if (dBias >= 0) product(address(dBias), address(dBias), 0, ONE, 0, 0, address(dy), 1, outputs, rows, -Infinity);
}
export function denseInputGradient(dx: i32, dy: i32, w: i32, rows: i32, inputs: i32, outputs: i32, scratch: i32): void {
  for (let i = 0; i < inputs; i++) for (let o = 0; o < outputs; o++) store<f32>(address(scratch + o * inputs + i), load<f32>(address(w + i * outputs + o)));
  product(address(dx), 0, 0, address(dy), 4 * outputs, 4, address(scratch), rows, inputs, outputs, -Infinity);
}
