import { type ReplayBufferOptions, MemoryStorage, ReplayBuffer, TensorDict, tensor } from "../../src/index.js";

/** One copy's steps from each of `observations`. By default a step leads to one more, and pays 1. */
export function steps(
  observations: number[],
  more: { next?: number[]; rewards?: number[]; terminatedAt?: number[]; truncatedAt?: number[]; ids?: number[] } = {},
): TensorDict {
  const shape = [observations.length, 1];
  const floats = (values: number[]) => tensor(values, { shape, dtype: "float32" });
  const flags = (at: number[] = []) =>
    tensor(
      observations.map((_, t) => at.includes(t)),
      { shape, dtype: "bool" },
    );
  const next = {
    observation: floats(more.next ?? observations.map((value) => value + 1)),
    reward: floats(more.rewards ?? observations.map(() => 1)),
    terminated: flags(more.terminatedAt),
    truncated: flags(more.truncatedAt),
  };
  const batch = new TensorDict({ observation: floats(observations), next }, shape, ["time", "env"]);
  return more.ids ? batch.set("collector.traj_ids", tensor(more.ids, { shape, dtype: "float64" })) : batch;
}

export function bufferOf(
  capacity: number,
  options: Partial<ReplayBufferOptions> = {},
  ...batches: TensorDict[]
): ReplayBuffer {
  const buffer = new ReplayBuffer({ storage: new MemoryStorage({ capacity }), ...options });
  for (const batch of batches) buffer.extend(batch);
  return buffer;
}

/** The values under `key` of every row that a large sample meets, by index. */
export function byIndex(buffer: ReplayBuffer, key: string): unknown[] {
  const sample = buffer.sample(50 * buffer.size);
  const values = sample.get(key).toArray() as unknown[];
  const found: unknown[] = [];
  sample.get("replay.index").data.forEach((index, i) => (found[index] = values[i]));
  return found;
}

export function shares(buffer: ReplayBuffer, n = 20_000): number[] {
  const counts = new Array<number>(buffer.size).fill(0);
  for (const index of buffer.sample(n).get("replay.index").data) counts[index] += 1 / n;
  return counts;
}

/** The rows of `all`, the frames written so far, that a sample's indices stand for. */
export function rowsFor(sample: TensorDict, all: TensorDict, capacity: number): TensorDict {
  const flat = all.reshape([-1]);
  const [written] = flat.batchSize;
  const frames = sample.get("replay.index").data.map((index) => written - 1 - ((written - 1 - index) % capacity));
  return flat.index(frames).reshape(sample.batchSize);
}

export const range = (length: number): number[] => Array.from({ length }, (_, k) => k);
