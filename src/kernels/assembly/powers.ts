// The WebAssembly side of `raise` in ../tree-kernels.ts: x^p = 2^(p log₂ x), two values at a time.

const BIAS: f64 = 1023;
/** A small whole number that is added to 2⁵² becomes its lowest bits. */
const WHOLE: f64 = 4503599627370496;
/** 2⁶⁴, which lifts denormals to where their bits show their exponent. */
const LIFT: f64 = 18446744073709551616.0;
const ONE_BITS: i64 = 0x3ff0000000000000;
const ROOT_HALF_BITS: i64 = 0x3fe6a09e667f3bcd;

/** `a x + b`. */
function horner(a: v128, x: v128, b: f64): v128 {
  return f64x2.add(f64x2.mul(a, x), f64x2.splat(b));
}

/** With x = 2ᵉ m and m from √½ to √2: ln m = 2 artanh((m - 1) / (m + 1)). Zero gives -∞. */
function log2(value: v128): v128 {
  const one = f64x2.splat(1);
  const x = f64x2.mul(value, f64x2.splat(LIFT));
  const biased = i64x2.shr_u(i64x2.add(x, i64x2.splat(ONE_BITS - ROOT_HALF_BITS)), 52);
  const e = f64x2.sub(v128.or(biased, f64x2.splat(WHOLE)), f64x2.splat(WHOLE + BIAS + 64));
  const m = i64x2.add(i64x2.sub(x, i64x2.shl(biased, 52)), one);
  const s = f64x2.div(f64x2.sub(m, one), f64x2.add(m, one));
  const z = f64x2.mul(s, s);
  let series = horner(horner(f64x2.splat(1.0 / 11), z, 1.0 / 9), z, 1.0 / 7);
  series = horner(horner(horner(series, z, 1.0 / 5), z, 1.0 / 3), z, 1);
  const log = f64x2.add(e, f64x2.mul(series, f64x2.mul(s, f64x2.splat(2 * Math.LOG2E))));
  return f64x2.add(log, v128.and(f64x2.eq(x, f64x2.splat(0)), f64x2.splat(-Infinity)));
}

/** With y = n + f and n whole: 2ⁿ from its bits, times Taylor's series for e^(f ln 2). Denormals become zero. */
function exp2(value: v128): v128 {
  const y = f64x2.pmax(value, f64x2.splat(-BIAS));
  const rounded = f64x2.add(y, f64x2.splat(WHOLE + BIAS));
  const r = f64x2.mul(f64x2.sub(y, f64x2.sub(rounded, f64x2.splat(WHOLE + BIAS))), f64x2.splat(Math.LN2));
  let series = horner(horner(f64x2.splat(1.0 / 40320), r, 1.0 / 5040), r, 1.0 / 720);
  series = horner(horner(horner(series, r, 1.0 / 120), r, 1.0 / 24), r, 1.0 / 6);
  series = horner(horner(horner(series, r, 0.5), r, 1), r, 1);
  return f64x2.mul(series, i64x2.shl(rounded, 52));
}

export function raise(values: usize, count: usize, exponent: f64): void {
  const end = values + 8 * count;
  if (exponent == 0) for (let at = values; at < end; at += 8) store<f64>(at, 1);
  if (exponent == 0 || exponent == 1) return;
  // In two short loops, more turns overlap than in one long one. V8 hoists constants only if they test at the bottom.
  let at = values;
  do v128.store(at, f64x2.mul(log2(v128.load(at)), f64x2.splat(exponent)));
  while ((at += 16) < end);
  at = values;
  do v128.store(at, exp2(v128.load(at)));
  while ((at += 16) < end);
}
