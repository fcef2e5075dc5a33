import { address, firstLanes, storeLanes } from "./memory";

// Of the row at hand: x̂ = (x - mean) × precision.
let mean: f32 = 0;
let precision: f32 = 0;

export function layerNorm(y: i32, x: i32, gamma: i32, beta: i32, rows: i32, size: i32, epsilon: f32): void {
  for (; rows > 0; rows--, x += size, y += size) {
    measure(x, size, epsilon);
    for (let i = 0; i < size; i += 4) {
      let value = normalised(x + i);
      if (gamma >= 0) value = f32x4.mul(value, at(gamma + i));
      if (beta >= 0) value = f32x4.add(value, at(beta + i));
      storeLanes(address(y + i), value, size - i);
    }
  }
}

/** With g = γ dy: dx = precision (g - mean(g) - x̂ mean(g x̂)). */
export function layerNormGradient(
  dx: i32,
  dGamma: i32,
  dBeta: i32,
  dy: i32,
  x: i32,
  gamma: i32,
  rows: i32,
  size: i32,
  epsilon: f32,
): void {
  for (; rows > 0; rows--, x += size, dx += size, dy += size) {
    measure(x, size, epsilon);
    let sum = f32x4.splat(0),
      along = sum;
    for (let i = 0; i < size; i += 4) {
      const unit = normalised(x + i),
        given = at(dy + i);
      if (dGamma >= 0) storeLanes(address(dGamma + i), f32x4.add(at(dGamma + i), f32x4.mul(given, unit)), size - i);
      if (dBeta >= 0) storeLanes(address(dBeta + i), f32x4.add(at(dBeta + i), given), size - i);
      const g = gamma >= 0 ? f32x4.mul(given, at(gamma + i)) : given;
      storeLanes(address(dx + i), g, size - i);
      sum = addLanes(sum, g, size - i);
      along = addLanes(along, f32x4.mul(g, unit), size - i);
    }
    const shift = f32x4.splat(total(sum) / <f32>size),
      slope = f32x4.splat(total(along) / <f32>size);
    for (let i = 0; i < size; i += 4) {
      const rest = f32x4.sub(f32x4.sub(at(dx + i), shift), f32x4.mul(normalised(x + i), slope));
      storeLanes(address(dx + i), f32x4.mul(rest, f32x4.splat(precision)), size - i);
    }
  }
}

/** Two passes, because mean(x²) - mean(x)² loses the variance of values that are far from zero. */
function measure(x: i32, size: i32, epsilon: f32): void {
  let sum = f32x4.splat(0),
    squares = sum;
  for (let i = 0; i < size; i += 4) sum = addLanes(sum, at(x + i), size - i);
  mean = total(sum) / <f32>size;
  for (let i = 0; i < size; i += 4) {
    const centred = f32x4.sub(at(x + i), f32x4.splat(mean));
    squares = addLanes(squares, f32x4.mul(centred, centred), size - i);
  }
  precision = 1 / sqrt<f32>(total(squares) / <f32>size + epsilon);
}

function normalised(x: i32): v128 {
  return f32x4.mul(f32x4.sub(at(x), f32x4.splat(mean)), f32x4.splat(precision));
}

function at(offset: i32): v128 {
  return v128.load(address(offset));
}

function addLanes(sum: v128, lanes: v128, count: i32): v128 {
  return f32x4.add(sum, count >= 4 ? lanes : v128.and(lanes, firstLanes(count)));
}

function total(x: v128): f32 {
  return f32x4.extract_lane(x, 0) + f32x4.extract_lane(x, 1) + (f32x4.extract_lane(x, 2) + f32x4.extract_lane(x, 3));
}
