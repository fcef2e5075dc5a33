import seedrandom from "seedrandom";

export type Seed = number | string;

/** A source of uniform numbers in [0, 1). */
export type Rng = () => number;

const WORDS = 4;
const UNIT = 2 ** -32;

/**
 * One random stream for each copy of an environment (xoshiro128**).
 *
 * A stream depends on the seed, the purpose and the copy's number, and on nothing else. All state lives in
 * {@link state}, so copying that array saves the streams.
 */
export class Streams {
  readonly state: Int32Array;

  /**
   * @param purpose - Keeps apart the streams that one seed feeds, such as "env" and "action".
   * @param first - The number of the first copy, if these are a part of a larger batch.
   */
  constructor(
    seed: Seed,
    private readonly purpose: string,
    readonly count = 1,
    private readonly first = 0,
  ) {
    this.state = new Int32Array(WORDS * count);
    this.reseed(seed);
  }

  /** Starts the streams of `copies` (by default all) again from `seed`. */
  reseed(seed: Seed, copies: Iterable<number> = Array.from({ length: this.count }).keys()): void {
    // The terminator is seedrandom's advice: without it, "ab" and "abab" are the same seed.
    const source = seedrandom(`${this.purpose}/${seed}\0`);
    const key = Int32Array.from({ length: 2 * WORDS }, () => source.int32());
    for (const copy of copies) {
      // Each word is a keyed permutation of the copy's number, so no two copies start alike.
      for (let w = 0; w < WORDS; w++) {
        this.state[WORDS * copy + w] = scramble(scramble((this.first + copy) ^ key[w]) + key[WORDS + w]);
      }
    }
  }

  /** Uniform in [0, 1). */
  next(copy: number): number {
    return (advance(this.state, copy) >>> 0) * UNIT;
  }

  /** Uniform in [low, high). */
  uniform(copy: number, low: number, high: number): number {
    return low + (high - low) * this.next(copy);
  }

  /** Uniform among 0 to n - 1, for n up to 2³¹. */
  integer(copy: number, n: number): number {
    return (n * this.next(copy)) | 0;
  }

  /**
   * Sets `values[copy]` to an {@link integer} for each of the first `count` copies, a multiple of four.
   *
   * @internal
   */
  fillIntegers(count: number, n: number, values: Int32Array): void {
    const { state } = this;
    const scale = n * UNIT;
    for (let i = 0; i < count; i += 4) {
      values[i] = scale * (advance(state, i) >>> 0);
      values[i | 1] = scale * (advance(state, i | 1) >>> 0);
      values[i | 2] = scale * (advance(state, i | 2) >>> 0);
      values[i | 3] = scale * (advance(state, i | 3) >>> 0);
    }
  }

  /** Standard normal (Box-Muller). */
  normal(copy: number): number {
    return Math.sqrt(-2 * Math.log(1 - this.next(copy))) * Math.cos(2 * Math.PI * this.next(copy));
  }

  /** Fills `values` with standard normals, two for each pair of draws (Marsaglia's polar method). */
  fillNormal(copy: number, values: Float32Array): void {
    for (let at = 0; at < values.length;) {
      const x = 2 * this.next(copy) - 1;
      const y = 2 * this.next(copy) - 1;
      const square = x * x + y * y;
      if (square >= 1 || square === 0) continue;
      const scale = Math.sqrt((-2 * Math.log(square)) / square);
      values[at++] = x * scale;
      if (at < values.length) values[at++] = y * scale;
    }
  }

  /** Puts `values` in a uniformly random order (Fisher-Yates). */
  shuffle(copy: number, values: Int32Array): void {
    for (let i = values.length - 1; i > 0; i--) {
      const j = this.integer(copy, i + 1);
      const held = values[i];
      values[i] = values[j];
      values[j] = held;
    }
  }
}

/** One seeded stream as a function, for `spec.sample` and a program's own needs. */
export function createRng(seed: Seed): Rng {
  const streams = new Streams(seed, "rng");
  return () => streams.next(0);
}

/** Moves a copy's stream on, and returns its next 32 bits. */
function advance(state: Int32Array, copy: number): number {
  // WORDS × copy. Bit operations spare the checks for overflow.
  const at = copy << 2;
  const a = state[at];
  const b = state[at | 1];
  const c = state[at | 2] ^ a;
  const d = state[at | 3] ^ b;
  state[at] = a ^ d;
  state[at | 1] = b ^ c;
  state[at | 2] = c ^ (b << 9);
  state[at | 3] = (d << 11) | (d >>> 21);
  const fivefold = Math.imul(b, 5);
  return Math.imul((fivefold << 7) | (fivefold >>> 25), 9);
}

/** MurmurHash3's finaliser: a permutation of 32-bit words in which every input bit reaches every output bit. */
function scramble(word: number): number {
  const a = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  const b = Math.imul(a ^ (a >>> 13), 0xc2b2ae35);
  return b ^ (b >>> 16);
}
