import { address, bytes, firstLanes, storeLanes } from "./memory";

// Arithmetic on denormals is many times slower, and the moments of a dead unit decay through them. These floors
// leave room for the factors that a moment meets in one step, and lie far below any epsilon.
const LEAST_MOMENT: f32 = 1e-30;
const LEAST_ROOT: f32 = 1e-15;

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
  scale: f64,
  beta1: f64,
  beta2: f64,
  rate: f32,
  epsilon: f32,
): void {
  updateMoments(address(m), address(v), address(gradients), count, scale, beta1, beta2);
  descend(address(values), address(m), address(v), count, rate, epsilon);
  memory.fill(address(gradients), 0, bytes(count));
}

// One loop for the whole step would spill registers.
function updateMoments(m: usize, v: usize, gradients: usize, count: i32, scale: f64, beta1: f64, beta2: f64): void {
  const toMean = <f32>(scale * (1 - beta1));
  const toRoot = <f32>(scale * Math.sqrt(1 - beta2));
  let at: usize = 0;
  do {
    const g = v128.load(gradients + at);
    const root = flush(times(g, toRoot), LEAST_ROOT);
    const mean = f32x4.add(times(v128.load(m + at), <f32>beta1), times(g, toMean));
    const square = f32x4.add(times(v128.load(v + at), <f32>beta2), f32x4.mul(root, root));
    storeLanes(m + at, flush(mean, LEAST_MOMENT), count);
    storeLanes(v + at, flush(square, LEAST_MOMENT), count);
    at += 16;
  } while ((count -= 4) > 0);
}

function descend(values: usize, m: usize, v: usize, count: i32, rate: f32, epsilon: f32): void {
  let at: usize = 0;
  do {
    const spread = f32x4.add(f32x4.sqrt(v128.load(v + at)), f32x4.splat(epsilon));
    const step = f32x4.div(times(v128.load(m + at), rate), spread);
    storeLanes(values + at, f32x4.sub(v128.load(values + at), step), count);
    at += 16;
  } while ((count -= 4) > 0);
}

export function approach(y: i32, x: i32, count: i32, share: f32): void {
  let at: usize = 0;
  do {
    const old = v128.load(address(y) + at);
    storeLanes(address(y) + at, f32x4.add(old, times(f32x4.sub(v128.load(address(x) + at), old), share)), count);
    at += 16;
  } while ((count -= 4) > 0);
}

function times(x: v128, factor: f32): v128 {
  return f32x4.mul(x, f32x4.splat(factor));
}

/** Zero where |x| is below `least`. */
function flush(x: v128, least: f32): v128 {
  const size = v128.and(x, i32x4.splat(i32.MAX_VALUE));
  return v128.andnot(x, f32x4.lt(size, f32x4.splat(least)));
}
