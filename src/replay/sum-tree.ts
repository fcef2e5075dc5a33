/** Leaves share a least mass in blocks of 2 to this power. */
const BLOCK_BITS = 8;

/**
 * Masses, with their sum and their least. Time goes into waiting for memory, so the tree is small: its leaves are float32,
 * sixteen to a node, and the nodes above have four children. A node is always summed afresh from its children, so
 * rounding does not build up, and the tree depends on the masses alone.
 */
export class SumTree {
  static readonly BYTES_PER_LEAF = 5;
  readonly masses: Float32Array;
  /** The least mass above zero. */
  least = Infinity;
  /** From the sums of sixteen masses up to the root. */
  private readonly sums: Float64Array[] = [];
  private readonly minima: Float32Array;

  constructor(capacity: number) {
    for (let nodes = Math.ceil(capacity / 16); ; nodes = Math.ceil(nodes / 4)) {
      this.sums.push(new Float64Array(4 * Math.ceil(nodes / 4)));
      if (nodes === 1) break;
    }
    this.masses = new Float32Array(16 * this.sums[0].length);
    this.minima = new Float32Array((this.masses.length >> BLOCK_BITS) + 1).fill(Infinity);
  }

  get total(): number {
    return this.sums[this.sums.length - 1][0];
  }

  set(index: number, mass: number): void {
    const { sums, masses } = this;
    if (masses[index] === Math.fround(mass)) return;
    const wasLeast = masses[index] === this.minima[index >> BLOCK_BITS];
    masses[index] = mass;
    this.settleLeast(index, wasLeast);
    sums[0][(index >>= 4)] = sumOfLeaves(masses, index << 4);
    for (let level = 1; level < sums.length; level++) sums[level][(index >>= 2)] = sumOf(sums[level - 1], index << 2);
  }

  /** Sets many masses. It spoils `indices`. */
  setAll(indices: Int32Array, values: Float64Array): void {
    const { sums, masses, minima } = this;
    const count = indices.length;
    const lowest = sums[0];
    for (let i = 0; i < count; i++) {
      const index = indices[i];
      const least = minima[index >> BLOCK_BITS];
      const wasLeast = masses[index] === least;
      masses[index] = values[i];
      if (wasLeast || masses[index] < least) this.settleLeast(index, wasLeast);
    }
    for (let i = 0; i < count; i++) lowest[(indices[i] >>= 4)] = sumOfLeaves(masses, indices[i] << 4);
    for (let level = 1; level < sums.length; level++) {
      const below = sums[level - 1];
      const nodes = sums[level];
      if (below.length <= 4 * count) sumLevel(below, nodes);
      else for (let i = 0; i < count; i++) nodes[(indices[i] >>= 2)] = sumOf(below, indices[i] << 2);
    }
  }

  /** Replaces all masses. */
  load(masses: ArrayLike<number>): void {
    const { sums, minima } = this;
    this.masses.fill(0).set(masses);
    for (let node = 0; node < sums[0].length; node++) sums[0][node] = sumOfLeaves(this.masses, node << 4);
    for (let level = 1; level < sums.length; level++) sumLevel(sums[level - 1], sums[level]);
    for (let block = 0; block < minima.length; block++) minima[block] = this.leastIn(block, 0);
    this.least = leastOf(minima, 0, minima.length, 0);
  }

  /** For each of `points` from 0 to the total, the leaf in whose share it lies, never one of no mass. It spoils them. */
  find(points: Float64Array, indices: Int32Array): void {
    const { sums, masses } = this;
    indices.fill(0);
    for (let level = sums.length - 2; level >= 0; level--) descend(sums[level], points, indices);
    pickLeaves(masses, points, indices);
    // Rounding can carry a point past the last leaf of a node that has any mass.
    for (let i = 0; i < indices.length; i++) while (!(masses[indices[i]] > 0) && indices[i] > 0) indices[i]--;
  }

  private settleLeast(index: number, wasLeast: boolean): void {
    const { masses, minima } = this;
    const block = index >> BLOCK_BITS;
    const mass = masses[index];
    const least = minima[block];
    if (mass < least && mass > 0) {
      minima[block] = mass;
      if (mass < this.least) this.least = mass;
    } else if (wasLeast && mass !== least) {
      minima[block] = this.leastIn(block, least);
      if (least === this.least && minima[block] > least) this.least = leastOf(minima, 0, minima.length, least);
    }
  }

  private leastIn(block: number, floor: number): number {
    return leastOf(this.masses, block << BLOCK_BITS, Math.min(this.masses.length, (block + 1) << BLOCK_BITS), floor);
  }
}

/** One level for all points, with no branch, so that the processor waits for many nodes' memory at once. */
function descend(nodes: Float64Array, points: Float64Array, indices: Int32Array): void {
  for (let i = 0; i < indices.length; i++) {
    const at = indices[i] << 2;
    const point = points[i];
    const a = nodes[at];
    const b = nodes[at | 1];
    const c = nodes[at | 2];
    const pastA = +(point >= a);
    const pastB = +(point >= a + b);
    const pastC = +(point >= a + b + c);
    points[i] = point - (pastA * a + pastB * b + pastC * c);
    indices[i] = at | (pastA + pastB + pastC);
  }
}

function pickLeaves(masses: Float32Array, points: Float64Array, indices: Int32Array): void {
  // The first leaf has a loop of its own, which is short enough to fetch many nodes' leaves at once.
  for (let i = 0; i < indices.length; i++) points[i] -= masses[(indices[i] <<= 4)];
  for (let i = 0; i < indices.length; i++) {
    const at = indices[i];
    let point = points[i];
    let passed = 0;
    for (let k = 1; k < 16; k += 3) {
      const second = point - masses[at | k];
      const third = second - masses[at | (k + 1)];
      passed = (passed + +(point >= 0) + +(second >= 0) + +(third >= 0)) | 0;
      point = third - masses[at | (k + 2)];
    }
    indices[i] = at | passed;
  }
}

/** The least value above zero in a range. None is below `floor`, so meeting that ends the search. */
function leastOf(values: Float32Array, from: number, to: number, floor: number): number {
  let least = Infinity;
  for (let at = from; at < to && least > floor; at++) if (values[at] < least && values[at] > 0) least = values[at];
  return least;
}

function sumLevel(below: Float64Array, nodes: Float64Array): void {
  for (let at = 0; at < below.length; at += 4) nodes[at >> 2] = sumOf(below, at);
}

function sumOf(nodes: Float64Array, at: number): number {
  return nodes[at] + nodes[at | 1] + nodes[at | 2] + nodes[at | 3];
}

function sumOfLeaves(masses: Float32Array, first: number): number {
  let sum = 0;
  for (let at = first; at < first + 16; at += 4) sum += masses[at] + masses[at | 1] + (masses[at | 2] + masses[at | 3]);
  return sum;
}
