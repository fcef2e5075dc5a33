// The WebAssembly side of ../tree-kernels.ts. Each loop takes all points through one level with no branch, so that the
// processor waits for many nodes' memory at once.

function sumOfTwo(at: usize): f64 {
  return load<f64>(at) + load<f64>(at, 8);
}

function sumOfLanes(pair: v128): f64 {
  return f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
}

function twoLeaves(at: usize): v128 {
  return f64x2.promote_low_f32x4(v128.load64_zero(at));
}

function fourLeaves(at: usize): v128 {
  return f64x2.add(twoLeaves(at), twoLeaves(at + 8));
}

function eightLeaves(at: usize): v128 {
  return f64x2.add(inline.always(fourLeaves(at)), inline.always(fourLeaves(at + 16)));
}

function fourNodes(at: usize): v128 {
  return f64x2.add(v128.load(at), v128.load(at, 16));
}

export function sumLeaves(sums: usize, leaves: usize, indices: usize, count: usize): void {
  for (const end = indices + 4 * count; indices < end; indices += 4, sums += 8) {
    const line = leaves + ((load<u32>(indices) >> 4) << 6);
    store<f64>(sums, sumOfLanes(f64x2.add(inline.always(eightLeaves(line)), inline.always(eightLeaves(line + 32)))));
  }
}

export function sumNodes(sums: usize, below: usize, indices: usize, count: usize): void {
  for (const end = indices + 4 * count; indices < end; indices += 4) {
    const node = load<u32>(indices) >> 3;
    const line = below + (node << 6);
    store<f64>(
      sums + (node << 3),
      sumOfLanes(f64x2.add(inline.always(fourNodes(line)), inline.always(fourNodes(line + 32)))),
    );
    store<u32>(indices, node);
  }
}

export function accumulate(starts: usize, sums: usize, count: usize): f64 {
  let total: f64 = 0;
  for (let at: usize = 0; at < 8 * count; at += 8) {
    store<f64>(starts + at, total);
    total += load<f64>(sums + at);
  }
  return total;
}

/** `at`, moved on by `step` bytes if the point reaches the start that lies there. */
function advance(at: usize, step: usize, point: f64): usize {
  return at + (step & -usize(point >= load<f64>(at + step)));
}

function settle(starts: usize, at: usize, point: usize, index: usize): void {
  store<f64>(point, load<f64>(point) - load<f64>(at));
  store<u32>(index, u32(at - starts) >> 3);
}

export function searchStarts(starts: usize, width: usize, points: usize, indices: usize, count: usize): void {
  for (const end = indices + 4 * count; indices < end; indices += 16, points += 32) {
    const pointA = load<f64>(points);
    const pointB = load<f64>(points, 8);
    const pointC = load<f64>(points, 16);
    const pointD = load<f64>(points, 24);
    let a = starts;
    let b = starts;
    let c = starts;
    let d = starts;
    for (let step: usize = 4 * width; step >= 8; step >>= 1) {
      a = inline.always(advance(a, step, pointA));
      b = inline.always(advance(b, step, pointB));
      c = inline.always(advance(c, step, pointC));
      d = inline.always(advance(d, step, pointD));
    }
    inline.always(settle(starts, a, points, indices));
    inline.always(settle(starts, b, points + 8, indices + 4));
    inline.always(settle(starts, c, points + 16, indices + 8));
    inline.always(settle(starts, d, points + 24, indices + 12));
  }
}

export function touchLines(lines: usize, indices: usize, count: usize): u32 {
  let bits: u32 = 0;
  for (const end = indices + 4 * count; indices < end; indices += 4)
    bits |= load<u32>(lines + (load<u32>(indices) << 6));
  return bits;
}

export function descendNodes(sums: usize, points: usize, indices: usize, count: usize): void {
  for (const end = indices + 4 * count; indices < end; indices += 4, points += 8) {
    let at = sums + (load<u32>(indices) << 6);
    let point = load<f64>(points);
    const four = sumOfLanes(inline.always(fourNodes(at)));
    let past = u32(point >= four);
    point -= four * f64(i32(past));
    at += past << 5;
    const two = sumOfTwo(at);
    past = u32(point >= two);
    point -= two * f64(i32(past));
    at += past << 4;
    const one = load<f64>(at);
    past = u32(point >= one);
    store<f64>(points, point - one * f64(i32(past)));
    store<u32>(indices, (u32(at - sums) >> 3) + past);
  }
}

export function descendLeaves(leaves: usize, points: usize, indices: usize, count: usize): void {
  for (const end = indices + 4 * count; indices < end; indices += 4, points += 8) {
    let at = leaves + (load<u32>(indices) << 6);
    let point = load<f64>(points);
    const eight = sumOfLanes(inline.always(eightLeaves(at)));
    let past = u32(point >= eight);
    point -= eight * f64(i32(past));
    at += past << 5;
    const four = sumOfLanes(inline.always(fourLeaves(at)));
    past = u32(point >= four);
    point -= four * f64(i32(past));
    at += past << 4;
    const one = f64(load<f32>(at));
    const two = one + f64(load<f32>(at, 4));
    const three = two + f64(load<f32>(at, 8));
    store<u32>(indices, (u32(at - leaves) >> 2) + u32(point >= one) + u32(point >= two) + u32(point >= three));
  }
}
