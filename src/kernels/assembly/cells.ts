// In each loop, `at` is a unit's place in a [rows, units] array and `g` that of its first gate, both in bytes.
import { apply, through } from "./cells-activations";
import { address, bytes, storeLanes } from "./memory";

export function moveColumns(
  to: i32,
  toWidth: i32,
  from: i32,
  fromWidth: i32,
  rows: i32,
  columns: i32,
  add: bool,
): void {
  for (let row = 0; row < rows; row++, to += toWidth, from += fromWidth) {
    for (let left = columns, at: usize = 0; left > 0; left -= 4, at += 16) {
      put(to, at, add ? sum(to, at, from, at) : get(from, at), left);
    }
  }
}

export function gruGates(gates: i32, reset: i32, inner: i32, before: i32, rows: i32, units: i32, gate: i32): void {
  const u = bytes(units);
  for (let row: usize = 0; row < bytes(rows * units); row += u) {
    for (let left = units, at = row; left > 0; left -= 4, at += 16) {
      const g = at + 2 * row;
      const z = apply(sum(gates, g, inner, at + row), gate);
      const r = apply(sum(gates, g + u, inner, at + row + u), gate);
      put(gates, g, z, left);
      put(gates, g + u, r, left);
      put(reset, at, f32x4.mul(r, get(before, at)), left);
    }
  }
}

export function gruState(
  after: i32,
  gates: i32,
  inner: i32,
  before: i32,
  rows: i32,
  units: i32,
  activation: i32,
): void {
  const u = bytes(units);
  for (let row: usize = 0; row < bytes(rows * units); row += u) {
    for (let left = units, at = row; left > 0; left -= 4, at += 16) {
      const g = at + 2 * row;
      const z = get(gates, g);
      const candidate = apply(sum(gates, g + 2 * u, inner, at), activation);
      put(gates, g + 2 * u, candidate, left);
      put(after, at, f32x4.add(f32x4.mul(z, get(before, at)), f32x4.mul(complement(z), candidate)), left);
    }
  }
}

export function gruStateGradient(
  dGates: i32,
  dBefore: i32,
  dAfter: i32,
  gates: i32,
  before: i32,
  rows: i32,
  units: i32,
  gate: i32,
  activation: i32,
): void {
  const u = bytes(units);
  for (let row: usize = 0; row < bytes(rows * units); row += u) {
    for (let left = units, at = row; left > 0; left -= 4, at += 16) {
      const g = at + 2 * row;
      const dh = get(dAfter, at);
      const z = get(gates, g);
      const candidate = get(gates, g + 2 * u);
      put(dGates, g, through(f32x4.mul(dh, f32x4.sub(get(before, at), candidate)), z, gate), left);
      put(dGates, g + 2 * u, through(f32x4.mul(dh, complement(z)), candidate, activation), left);
      put(dBefore, at, f32x4.mul(dh, z), left);
    }
  }
}

export function gruGatesGradient(
  dGates: i32,
  dBefore: i32,
  dReset: i32,
  gates: i32,
  before: i32,
  rows: i32,
  units: i32,
  gate: i32,
): void {
  const u = bytes(units);
  for (let row: usize = 0; row < bytes(rows * units); row += u) {
    for (let left = units, at = row; left > 0; left -= 4, at += 16) {
      const g = at + 2 * row;
      const d = get(dReset, at);
      const r = get(gates, g + u);
      put(dGates, g + u, through(f32x4.mul(d, get(before, at)), r, gate), left);
      put(dBefore, at, f32x4.add(get(dBefore, at), f32x4.mul(d, r)), left);
    }
  }
}

export function lstmState(
  after: i32,
  cellAfter: i32,
  gates: i32,
  inner: i32,
  cellBefore: i32,
  rows: i32,
  units: i32,
  gate: i32,
  activation: i32,
): void {
  const u = bytes(units);
  for (let row: usize = 0; row < bytes(rows * units); row += u) {
    for (let left = units, at = row; left > 0; left -= 4, at += 16) {
      const g = at + 3 * row;
      const i = apply(sum(gates, g, inner, g), gate);
      const f = apply(sum(gates, g + u, inner, g + u), gate);
      const candidate = apply(sum(gates, g + 2 * u, inner, g + 2 * u), activation);
      const o = apply(sum(gates, g + 3 * u, inner, g + 3 * u), gate);
      const c = f32x4.add(f32x4.mul(f, get(cellBefore, at)), f32x4.mul(i, candidate));
      put(gates, g, i, left);
      put(gates, g + u, f, left);
      put(gates, g + 2 * u, candidate, left);
      put(gates, g + 3 * u, o, left);
      put(cellAfter, at, c, left);
      put(after, at, f32x4.mul(o, apply(c, activation)), left);
    }
  }
}

export function lstmStateGradient(
  dGates: i32,
  dCell: i32,
  dAfter: i32,
  gates: i32,
  cellBefore: i32,
  cellAfter: i32,
  rows: i32,
  units: i32,
  gate: i32,
  activation: i32,
): void {
  const u = bytes(units);
  for (let row: usize = 0; row < bytes(rows * units); row += u) {
    for (let left = units, at = row; left > 0; left -= 4, at += 16) {
      const g = at + 3 * row;
      const dh = get(dAfter, at);
      const i = get(gates, g),
        f = get(gates, g + u),
        candidate = get(gates, g + 2 * u),
        o = get(gates, g + 3 * u);
      const shown = apply(get(cellAfter, at), activation);
      const dc = f32x4.add(get(dCell, at), through(f32x4.mul(dh, o), shown, activation));
      put(dGates, g, through(f32x4.mul(dc, candidate), i, gate), left);
      put(dGates, g + u, through(f32x4.mul(dc, get(cellBefore, at)), f, gate), left);
      put(dGates, g + 2 * u, through(f32x4.mul(dc, i), candidate, activation), left);
      put(dGates, g + 3 * u, through(f32x4.mul(dh, shown), o, gate), left);
      put(dCell, at, f32x4.mul(dc, f), left);
    }
  }
}

function get(array: i32, at: usize): v128 {
  return v128.load(address(array) + at);
}

function put(array: i32, at: usize, lanes: v128, count: i32): void {
  storeLanes(address(array) + at, lanes, count);
}

function sum(x: i32, xAt: usize, y: i32, yAt: usize): v128 {
  return f32x4.add(get(x, xAt), get(y, yAt));
}

function complement(x: v128): v128 {
  return f32x4.sub(f32x4.splat(1), x);
}
