import { RELU, TANH, tanh } from "./activations";

// ../cell-kernels.ts has the same numbers.
const SIGMOID = 16;
const HARD_SIGMOID = 17;

export function apply(x: v128, activation: i32): v128 {
  const half = f32x4.splat(0.5);
  if (activation == TANH) return tanh(x);
  // σ(x) = (1 + tanh(x / 2)) / 2.
  if (activation == SIGMOID) return f32x4.add(half, f32x4.mul(half, tanh(f32x4.mul(half, x))));
  if (activation == HARD_SIGMOID) {
    return f32x4.pmin(f32x4.pmax(f32x4.add(half, f32x4.mul(f32x4.splat(0.2), x)), f32x4.splat(0)), f32x4.splat(1));
  }
  return activation == RELU ? f32x4.pmax(x, f32x4.splat(0)) : x;
}

/** Turns the gradient for `y = activation(x)` into that for x. */
export function through(gradient: v128, y: v128, activation: i32): v128 {
  const one = f32x4.splat(1);
  let slope = one;
  if (activation == TANH) slope = f32x4.sub(one, f32x4.mul(y, y));
  else if (activation == SIGMOID) slope = f32x4.mul(y, f32x4.sub(one, y));
  else if (activation == RELU) slope = v128.and(one, f32x4.gt(y, f32x4.splat(0)));
  else if (activation == HARD_SIGMOID)
    slope = v128.and(f32x4.splat(0.2), v128.and(f32x4.gt(y, f32x4.splat(0)), f32x4.lt(y, one)));
  return f32x4.mul(gradient, slope);
}
