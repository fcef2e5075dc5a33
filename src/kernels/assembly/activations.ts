import { address, storeLanes } from "./memory";

export const RELU = 1;
export const TANH = 2;

export function activate(y: i32, x: i32, count: i32, activation: i32): void {
  const to = address(y);
  const from = address(x);
  if (activation == TANH) tanh(to, from, count);
  else if (activation == RELU) relu(to, from, count);
  else memory.copy(to, from, count << 2);
}

export function activationGradient(gradient: i32, y: i32, count: i32, activation: i32): void {
  let at = address(gradient);
  let from = address(y);
  if (activation == TANH) {
    for (; count > 0; count -= 4, at += 16, from += 16) {
      const value = v128.load(from);
      const slope = f32x4.sub(f32x4.splat(1), f32x4.mul(value, value));
      storeLanes(at, f32x4.mul(v128.load(at), slope), count);
    }
  } else if (activation == RELU) {
    // The slope is a factor, not a mask, so that a NaN gradient stays NaN.
    for (; count > 0; count -= 4, at += 16, from += 16) {
      const slope = v128.and(f32x4.gt(v128.load(from), f32x4.splat(0)), f32x4.splat(1));
      storeLanes(at, f32x4.mul(v128.load(at), slope), count);
    }
  }
}

// pmin and pmax are one instruction each, and give their first argument if it is NaN.
function relu(to: usize, from: usize, count: i32): void {
  for (; count > 0; count -= 4, to += 16, from += 16) {
    storeLanes(to, f32x4.pmax(v128.load(from), f32x4.splat(0)), count);
  }
}

/** tanh x ≈ x P(x²) / Q(x²), a minimax fit up to the point where it reaches 1. */
function tanh(to: usize, from: usize, count: i32): void {
  for (; count > 0; count -= 4, to += 16, from += 16) {
    const x = f32x4.pmin(f32x4.pmax(v128.load(from), f32x4.splat(-LIMIT)), f32x4.splat(LIMIT));
    const s = f32x4.mul(x, x);
    const p = horner(horner(horner(f32x4.add(s, f32x4.splat(P3)), s, P2), s, P1), s, P0);
    const q = horner(horner(horner(horner(f32x4.splat(Q4), s, Q3), s, Q2), s, Q1), s, P0);
    storeLanes(to, f32x4.div(f32x4.mul(x, p), q), count);
  }
}

function horner(sum: v128, x: v128, coefficient: f32): v128 {
  return f32x4.add(f32x4.mul(sum, x), f32x4.splat(coefficient));
}
const LIMIT: f32 = 7;
const P3: f32 = 990, P2: f32 = 135135, P1: f32 = 4729725, P0: f32 = 34459425;
const Q4: f32 = 45, Q3: f32 = 13860, Q2: f32 = 945945, Q1: f32 = 16216200;
