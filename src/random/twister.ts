const [WORDS, OFFSET] = [624, 397];

/** The first `count` numbers of Python's `random()` after `seed(seed)`: MT19937 (Matsumoto and Nishimura, 1998). */
export function pythonRandom(seed: number, count: number): Float64Array {
  const state = seeded(Math.abs(seed));
  const values = new Float64Array(count);
  for (let k = 0, at = WORDS; k < count; k++, at += 2) {
    if (at === WORDS) {
      twist(state);
      at = 0;
    }
    values[k] = ((temper(state[at]) >>> 5) * 2 ** 26 + (temper(state[at + 1]) >>> 6)) / 2 ** 53;
  }
  return values;
}

function seeded(seed: number): Int32Array {
  const key = seed < 2 ** 32 ? [seed] : [seed % 2 ** 32, Math.floor(seed / 2 ** 32)];
  const state = new Int32Array(WORDS).fill(19650218);
  const spread = (at: number, factor: number): number => Math.imul(state[at - 1] ^ (state[at - 1] >>> 30), factor);
  for (let at = 1; at < WORDS; at++) state[at] = spread(at, 1812433253) + at;
  // One pass mixes the key in, and a second stirs it.
  for (let k = 0; k < 2 * WORDS - 1; k++) {
    const at = 1 + (k % (WORDS - 1));
    const part = k % key.length;
    state[at] =
      k < WORDS ? (state[at] ^ spread(at, 1664525)) + key[part] + part : (state[at] ^ spread(at, 1566083941)) - at;
    if (at === WORDS - 1) state[0] = state[at];
  }
  state[0] = 1 << 31;
  return state;
}

function twist(state: Int32Array): void {
  for (let at = 0; at < WORDS; at++) {
    const joined = (state[at] & (1 << 31)) | (state[(at + 1) % WORDS] & 0x7fffffff);
    state[at] = state[(at + OFFSET) % WORDS] ^ (joined >>> 1) ^ (-(joined & 1) & 0x9908b0df);
  }
}

function temper(word: number): number {
  const a = word ^ (word >>> 11);
  const b = a ^ ((a << 7) & 0x9d2c5680);
  const c = b ^ ((b << 15) & 0xefc60000);
  return c ^ (c >>> 18);
}
