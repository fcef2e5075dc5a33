import { address, firstLanes, storeLanes } from "./memory";

// Arithmetic on denormals is many times slower, and the moments of a dead unit decay through them. These floors
// leave room for the factors that a moment meets in one step, and lie far below any epsilon.
const LEAST_MOMENT: f32 = 1e-30;
const LEAST_GRADIENT_TO_SQUARE: f32 = 1e-15;

export function sumOfSquares(x: i32, count: i32): f64 {
  let low = f64x2.splat(0);
  let high = low;
  for (let at = address(x); count > 0; count -= 4, at += 16) {
    let values = v128.load(at);
    if (count < 4) values = v128.and(values, firstLanes(count));
    const first = f64x2.promote_low_f32x4(values);
    const second = f64x2.promote_low_f32x4(f32x4.shuffle(values, values, 2, 3, 2, 3));
    low = f64x2.add(low, f64x2.mul(first, first));
    high = f64x2.add(high, f64x2.mul(second, second));
  }
  const sum = f64x2.add(low, high);
  return f64x2.extract_lane(sum, 0) + f64x2.extract_lane(sum, 1);
}

export function adam(
  values: i32,
  gradients: i32,
  m: i32,
  v: i32,
  count: i32,
  scale: f32,
  beta1: f64,
  beta2: f64,
  rate: f32,
  epsilon: f32,
): void {
  for (let i = 0; i < count; i += 4) {
    const g = f32x4.mul(v128.load(address(gradients + i)), f32x4.splat(scale));
    const large = flush(g, LEAST_GRADIENT_TO_SQUARE);
    const mean = flush(blend(v128.load(address(m + i)), g, beta1), LEAST_MOMENT);
    const square = flush(blend(v128.load(address(v + i)), f32x4.mul(large, large), beta2), LEAST_MOMENT);
    const step = f32x4.div(f32x4.mul(mean, f32x4.splat(rate)), f32x4.add(f32x4.sqrt(square), f32x4.splat(epsilon)));
    storeLanes(address(values + i), f32x4.sub(v128.load(address(values + i)), step), count - i);
    storeLanes(address(m + i), mean, count - i);
    storeLanes(address(v + i), square, count - i);
  }
  memory.fill(address(gradients), 0, count << 2);
}

/** β old + (1 - β) latest. */
function blend(old: v128, latest: v128, beta: f64): v128 {
  return f32x4.add(f32x4.mul(old, f32x4.splat(<f32>beta)), f32x4.mul(latest, f32x4.splat(<f32>(1 - beta))));
}

/** Zero where |x| is below `least`. */
function flush(x: v128, least: f32): v128 {
  return v128.andnot(x, f32x4.lt(f32x4.abs(x), f32x4.splat(least)));
}
