/**
 * Masses, with their sum and their least, in a tree of four children to a node. A node is always summed afresh from its
 * children, so rounding does not build up, and the tree depends on the masses alone.
 */
export class SumTree {
  /** Eight for the mass, and a third of that each for the sums and the minima. */
  static readonly BYTES_PER_LEAF = 14;
  readonly masses: Float64Array;
  /** From the masses up to the root. */
  private readonly sums: Float64Array[] = [];
  private readonly minima: Float64Array[];

  constructor(capacity: number) {
    for (let nodes = Math.max(2, capacity); ; nodes = Math.ceil(nodes / 4)) {
      this.sums.push(new Float64Array(4 * Math.ceil(nodes / 4)));
      if (nodes === 1) break;
    }
    this.masses = this.sums[0];
    this.minima = this.sums.slice(1).map(({ length }) => new Float64Array(length).fill(Infinity));
  }

  get total(): number {
    return this.sums[this.sums.length - 1][0];
  }

  /** The least mass above zero. */
  get least(): number {
    return this.minima[this.minima.length - 1][0];
  }

  set(index: number, mass: number): void {
    const { sums } = this;
    if (this.masses[index] === mass) return;
    this.masses[index] = mass;
    this.settleLeast(index >> 2);
    for (let level = 1; level < sums.length; level++) sums[level][(index >>= 2)] = sumOf(sums[level - 1], 4 * index);
  }

  /** Brings the tree up to date after the masses at the first `count` of `indices` were written. It spoils `indices`. */
  settle(indices: Int32Array, count: number): void {
    const { sums } = this;
    for (let level = 1; level < sums.length; level++) {
      const below = sums[level - 1];
      const nodes = sums[level];
      if (level > 1 && below.length <= 4 * count) {
        for (let at = 0; at < below.length; at += 4) nodes[at >> 2] = sumOf(below, at);
        continue;
      }
      for (let i = 0; i < count; i++) {
        const node = (indices[i] >>= 2);
        nodes[node] = sumOf(below, 4 * node);
      }
      if (level === 1) for (let i = 0; i < count; i++) this.settleLeast(indices[i]);
    }
  }

  /** Replaces all masses. */
  load(masses: ArrayLike<number>): void {
    this.masses.fill(0).set(masses);
    const firsts = new Int32Array(this.masses.length / 4).map((_, node) => 4 * node);
    this.settle(firsts, firsts.length);
  }

  /** For each of `points` from 0 to the total, the leaf in whose share it lies, never one of no mass. It spoils them. */
  find(points: Float64Array, indices: Int32Array): void {
    const { sums } = this;
    const count = indices.length;
    indices.fill(0);
    // Level by level and with no branch, so that the processor waits for many leaves' memory at once.
    for (let level = sums.length - 2; level >= 0; level--) {
      const nodes = sums[level];
      for (let i = 0; i < count; i++) {
        const at = indices[i] << 2;
        const point = points[i];
        const a = nodes[at];
        const b = nodes[at + 1];
        const c = nodes[at + 2];
        const pastA = +(point >= a);
        const pastB = +(point >= a + b);
        const pastC = +(point >= a + b + c) & +(nodes[at + 3] > 0);
        // Rounding can carry a point past the last child with any mass.
        const second = pastB & (pastC | +(c > 0));
        const first = pastA & (second | +(b > 0));
        points[i] = point - (first * a + second * b + pastC * c);
        indices[i] = at + first + second + pastC;
      }
    }
  }

  private settleLeast(node: number): void {
    const { masses, minima } = this;
    let least = Infinity;
    for (let at = 4 * node; at < 4 * node + 4; at++) if (masses[at] > 0) least = Math.min(least, masses[at]);
    for (let level = 0; level < minima.length && minima[level][node] !== least; level++, node >>= 2) {
      const nodes = minima[level];
      const at = node & ~3;
      nodes[node] = least;
      least = Math.min(nodes[at], nodes[at + 1], nodes[at + 2], nodes[at + 3]);
    }
  }
}

function sumOf(nodes: Float64Array, at: number): number {
  return nodes[at] + nodes[at + 1] + nodes[at + 2] + nodes[at + 3];
}
