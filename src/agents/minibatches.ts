import type { Streams } from "../random/streams.js";
import type { TypedArray } from "../tensordict/dtype.js";
import { zeros } from "../tensordict/tensor.js";
import type { TensorDict } from "../tensordict/tensordict.js";

export interface MinibatchOptions {
  epochs: number;
  minibatchSize: number;
  random: Streams;
}

/**
 * Passes over the rows of `data` in a new random order in each epoch. An epoch's minibatches are as equal as they can
 * be and none is larger than `minibatchSize`, so that no step rests on a few leftover rows.
 *
 * @param bind - Takes buffers for one minibatch, and returns the function to call each time that they are filled.
 */
export function forEachMinibatch(
  data: TensorDict,
  { epochs, minibatchSize, random }: MinibatchOptions,
  bind: (minibatch: TensorDict) => () => void,
): void {
  const [rows] = data.batchSize;
  const count = Math.ceil(rows / minibatchSize);
  const order = new Int32Array(rows);
  for (let row = 0; row < rows; row++) order[row] = row;
  const prepare = (size: number): ((start: number) => void) => {
    const minibatch = data.remap([size], [null], ({ shape, dtype }) => zeros([size, ...shape.slice(1)], dtype));
    const pairs = minibatch.leaves().map(([path, leaf]) => ({ from: data.get(path).data, to: leaf.data }));
    const run = bind(minibatch);
    return (start) => {
      for (const { from, to } of pairs) gather(from, to, order, start, size);
      run();
    };
  };
  const runners = new Map<number, (start: number) => void>();
  for (let epoch = 0; epoch < epochs; epoch++) {
    random.shuffle(0, order);
    for (let k = 0; k < count; k++) {
      const start = Math.floor((k * rows) / count);
      const size = Math.floor(((k + 1) * rows) / count) - start;
      const run = runners.get(size) ?? prepare(size);
      runners.set(size, run);
      run(start);
    }
  }
}

function gather(from: TypedArray, to: TypedArray, order: Int32Array, start: number, rows: number): void {
  const width = to.length / rows;
  for (let row = 0, at = 0; row < rows; row++) {
    for (let source = order[start + row] * width, end = at + width; at < end;) to[at++] = from[source++];
  }
}
