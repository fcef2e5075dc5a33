import { type Address, FIRST_ADDRESS, type TreeKernels, createTreeKernels } from "../kernels/tree-kernels.js";

/** Leaves share a least mass in blocks of 2 to this power. */
const BLOCK_BITS = 8;
/** The most nodes in the top level. */
const TOP = 1024;

/** The most leaves that are found or set at once. */
export const CHUNK = 512;
const VALUES = FIRST_ADDRESS;
const INDICES = VALUES + 8 * CHUNK;
const LEAVES = INDICES + 4 * CHUNK;
const STARTS = INDICES + 4 * CHUNK;
const SUMS = STARTS + 8 * TOP;

/** A memory with its kernels. Leaves and sums have one each, as a billion leaves nearly fill what WebAssembly addresses. */
interface Part {
  readonly buffer: ArrayBuffer;
  readonly kernels: TreeKernels;
  readonly values: Float64Array;
  readonly indices: Int32Array;
}

function createPart(end: Address): Part {
  const { buffer, kernels } = createTreeKernels(end);
  return {
    buffer,
    kernels,
    values: new Float64Array(buffer, VALUES, CHUNK),
    indices: new Int32Array(buffer, INDICES, CHUNK),
  };
}

/**
 * Masses, with their sum and their least. Time goes into waiting for memory, so the tree is small and shallow: its leaves
 * are float32, sixteen to a node, the nodes above have eight children, and the top level is searched by its running sum.
 * A node is always summed afresh from its children, so rounding does not build up, and the tree depends on the masses
 * alone.
 */
export class SumTree {
  static readonly BYTES_PER_LEAF = 5;
  readonly masses: Float32Array;
  /** What the methods that take a count work on. They lie where the kernels can reach them, and any change spoils them. */
  readonly values: Float64Array;
  readonly indices: Int32Array;
  /** The least mass above zero. */
  least = Infinity;
  private readonly leaves: Part;
  private readonly sums: Part;
  private readonly lowest: Float64Array;
  /** From the sums of sixteen masses up to the top. */
  private readonly levels: Address[] = [];
  /** The nodes in the top level, and that rounded up to a power of two. */
  private readonly top: number;
  private readonly width: number;
  private readonly minima: Float32Array;
  private sum = 0;
  /** Whether the running sum is older than the masses. */
  private stale = true;

  constructor(capacity: number) {
    const lines = Math.ceil(capacity / 16);
    const leaves = 128 * Math.ceil(lines / 8);
    let nodes = lines;
    let end = SUMS;
    for (; ; nodes = Math.ceil(nodes / 8)) {
      this.levels.push(end);
      end += 64 * Math.ceil(nodes / 8);
      if (nodes <= TOP) break;
    }
    this.leaves = createPart(LEAVES + 4 * leaves);
    this.sums = createPart(end);
    this.top = nodes;
    this.width = 1 << (32 - Math.clz32(nodes - 1));
    this.values = this.leaves.values;
    this.indices = this.leaves.indices;
    this.masses = new Float32Array(this.leaves.buffer, LEAVES, leaves);
    this.lowest = new Float64Array(this.sums.buffer, SUMS, leaves / 16);
    this.minima = new Float32Array((leaves >> BLOCK_BITS) + 1).fill(Infinity);
    new Float64Array(this.sums.buffer, STARTS, TOP).fill(Infinity);
  }

  get total(): number {
    this.refresh();
    return this.sum;
  }

  set(index: number, mass: number): void {
    if (this.masses[index] === Math.fround(mass)) return;
    this.indices[0] = index;
    this.values[0] = mass;
    this.setAll(1);
  }

  /** Gives the first `count` of {@link indices} their {@link values} as masses. */
  setAll(count: number): void {
    const { masses, minima, indices, values } = this;
    for (let i = 0; i < count; i++) {
      const index = indices[i];
      const least = minima[index >> BLOCK_BITS];
      const wasLeast = masses[index] === least;
      masses[index] = values[i];
      if (wasLeast || masses[index] < least) this.settleLeast(index, wasLeast);
    }
    this.sumAbove(count);
  }

  /** Replaces all masses. */
  load(masses: ArrayLike<number>): void {
    const { minima, indices } = this;
    this.masses.fill(0).set(masses);
    for (let leaf = 0; leaf < this.masses.length;) {
      let count = 0;
      for (; count < CHUNK && leaf < this.masses.length; leaf += 16) indices[count++] = leaf;
      this.sumAbove(count);
    }
    for (let block = 0; block < minima.length; block++) minima[block] = this.leastIn(block, 0);
    this.least = leastOf(minima, 0, minima.length, 0);
  }

  /**
   * For each of the first `count` {@link values}, a point from 0 to the total, writes to `found` from `at` on the leaf in
   * whose share it lies, never one of no mass. The value becomes that leaf's mass.
   */
  find(count: number, found: Int32Array, at: number): void {
    const { leaves, sums, levels, masses, indices, values } = this;
    this.refresh();
    sums.values.set(values);
    sums.kernels.searchStarts(STARTS, this.width, VALUES, INDICES, count);
    for (let level = levels.length - 2; level >= 0; level--) {
      sums.kernels.touchLines(levels[level], INDICES, count);
      sums.kernels.descendNodes(levels[level], VALUES, INDICES, count);
    }
    values.set(sums.values);
    indices.set(sums.indices);
    leaves.kernels.touchLines(LEAVES, INDICES, count);
    leaves.kernels.descendLeaves(LEAVES, VALUES, INDICES, count);
    for (let i = 0; i < count; i++) {
      let index = indices[i];
      // Rounding can carry a point past the last leaf of a node that has any mass.
      while (!(masses[index] > 0) && index > 0) index--;
      found[at + i] = index;
      values[i] = masses[index];
    }
  }

  /** Raises the first `count` {@link values} to a power from 0 to 1. `**` takes many times as long. */
  raise(count: number, exponent: number): void {
    this.leaves.kernels.raise(VALUES, count, exponent);
  }

  private sumAbove(count: number): void {
    const { levels, lowest, values, indices } = this;
    const { kernels, indices: nodes } = this.sums;
    this.leaves.kernels.sumLeaves(VALUES, LEAVES, INDICES, count);
    for (let i = 0; i < count; i++) lowest[(nodes[i] = indices[i] >> 4)] = values[i];
    for (let level = 1; level < levels.length; level++)
      kernels.sumNodes(levels[level], levels[level - 1], INDICES, count);
    this.stale = true;
  }

  private refresh(): void {
    if (this.stale) this.sum = this.sums.kernels.accumulate(STARTS, this.levels[this.levels.length - 1], this.top);
    this.stale = false;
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

/** The least value above zero in a range. None is below `floor`, so meeting that ends the search. */
function leastOf(values: Float32Array, from: number, to: number, floor: number): number {
  let least = Infinity;
  for (let at = from; at < to && least > floor; at++) if (values[at] < least && values[at] > 0) least = values[at];
  return least;
}
