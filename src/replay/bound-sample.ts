import { InputError } from "../checks/errors.js";
import type { Streams } from "../random/streams.js";
import { zeros } from "../tensordict/tensor.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import type { Contents } from "./contents.js";
import type { ReplaySettings } from "./options.js";
import { bindReader } from "./reader.js";
import { bindTransformed, reachOf } from "./transformed-reader.js";

/** A sample's tensors, and a function that fills them with a new one. */
export interface BoundSample {
  readonly batch: TensorDict;
  readonly draw: () => void;
}

export function bindSample(settings: ReplaySettings, contents: Contents, streams: Streams, n: number): BoundSample {
  const { sampler, multiStep, transforms } = settings;
  const { ring, draws } = contents;
  const { length } = sampler;
  const [batchSize, names] = length
    ? [
        [length, n],
        ["time", "slice"],
      ]
    : [[n], [null]];
  const [index, weight] = [zeros(batchSize, "int32"), zeros(batchSize)];
  const [indices, weights] = [index.data.subarray(0, n), weight.data.subarray(0, n)];

  let batch: TensorDict;
  let fill: () => void;
  if (transforms.length === 0) {
    const reader = bindReader(ring, batchSize, names, multiStep?.options);
    batch = reader.batch;
    fill = () => {
      ring.locate(index.data, reader.slots);
      reader.read();
    };
  } else {
    const firsts = new Int32Array(n);
    const { read, blank } = bindTransformed(ring, firsts, { batchSize, names }, transforms, multiStep);
    const own = blank();
    batch = own.exclude();
    fill = () => {
      ring.locate(indices, firsts);
      own.copyFrom(read());
    };
  }
  batch.set("replay", sampler.weighted ? { index, weight } : { index });

  const readAhead = ring.records.prefetch ? bindReadAhead(settings, contents, streams, n) : undefined;
  return {
    batch,
    draw() {
      if (ring.size === 0) throw new InputError("ReplayBuffer: it is empty. Call extend(batch) before sampling.");
      draws.draw(ring.size, indices, weights);
      for (let at = n; at < index.data.length; at++) {
        index.data[at] = (index.data[at - n] + ring.copies) % ring.capacity;
        weight.data[at] = weight.data[at - n];
      }
      fill();
      readAhead?.();
    },
  };
}

/** Returns a function that tells the storage which rows the next draw would take as things stand. It changes nothing. */
function bindReadAhead(settings: ReplaySettings, { ring, draws }: Contents, streams: Streams, n: number): () => void {
  const [indices, weights, saved] = [new Int32Array(n), new Float32Array(n), streams.state.slice()];
  const back = reachOf(settings.transforms);
  const ahead = (settings.sampler.length ?? 1) + (settings.multiStep?.options.n ?? 1) - 2;
  return () => {
    saved.set(streams.state);
    if (draws.peek) draws.peek(ring.size, indices);
    else draws.draw(ring.size, indices, weights);
    streams.state.set(saved);
    ring.locate(indices, indices);
    for (let i = 0; i < n; i++) ring.prefetch(indices[i], back, ahead);
  };
}
