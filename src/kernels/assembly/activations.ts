import { address, bytes, storeLanes } from "./memory";

export const RELU = 1;
export const TANH = 2;

export function activate(y: i32, x: i32, count: i32, activation: i32): void {
  const to = address(y);
  const from = address(x);
  let at: usize = 0;
  if (activation == TANH) {
    if (count >= 8) {
      do {
        const first = v128.load(from + at),
          second = v128.load(from + at, 16);
        v128.store(to + at, inline.always(tanh(first)));
        v128.store(to + at, inline.always(tanh(second)), 16);
        at += 32;
      } while ((count -= 8) >= 8);
    }
    do {
      storeLanes(to + at, tanh(v128.load(from + at)), count);
      at += 16;
    } while ((count -= 4) > 0);
  } else if (activation == RELU) {
    do {
      storeLanes(to + at, relu(v128.load(from + at)), count);
      at += 16;
    } while ((count -= 4) > 0);
  } else {
    memory.copy(to, from, bytes(count));
  }
}

export function activationGradient(gradient: i32, y: i32, count: i32, activation: i32): void {
  const one = f32x4.splat(1);
  const to = address(gradient);
  const from = address(y);
  let at: usize = 0;
  if (activation == TANH) {
    do {
      const value = v128.load(from + at);
      storeLanes(to + at, f32x4.mul(v128.load(to + at), f32x4.sub(one, f32x4.mul(value, value))), count);
      at += 16;
    } while ((count -= 4) > 0);
  } else if (activation == RELU) {
    do {
      // The slope is a factor, not a mask, so that a NaN gradient stays NaN.
      const slope = v128.andnot(one, f32x4.le(v128.load(from + at), f32x4.splat(0)));
      storeLanes(to + at, f32x4.mul(v128.load(to + at), slope), count);
      at += 16;
    } while ((count -= 4) > 0);
  }
}

/** pmin and pmax are one instruction each, and give their first argument if it is NaN. */
function relu(x: v128): v128 {
  return f32x4.pmax(x, f32x4.splat(0));
}

/**
 * tanh x ≈ x P(x²) / Q(x²), with cubics fitted for the least relative error up to |x| = 7, where the quotient is 1.
 * Beyond that x² is held, so the quotient grows with x and is clamped.
 */
export function tanh(x: v128): v128 {
  // Squares are ordered as their bits are, and comparing integers leaves the multipliers free.
  const s = i32x4.min_u(f32x4.mul(x, x), f32x4.splat(49));
  const p = horner(horner(f32x4.add(s, f32x4.splat(578.53583)), s, 31245.443), s, 253929.91);
  const q = horner(horner(horner(f32x4.splat(36.184226), s, 5352.8811), s, 115886.85), s, 253929.91);
  const y = f32x4.mul(x, f32x4.div(p, q));
  return f32x4.pmin(f32x4.pmax(y, f32x4.splat(-1)), f32x4.splat(1));
}

function horner(sum: v128, x: v128, coefficient: f32): v128 {
  return f32x4.add(f32x4.mul(sum, x), f32x4.splat(coefficient));
}
