import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { count, limit, parseOptions } from "../checks/options.js";
import { resetSchema } from "../collectors/gatherer.js";
import { decodeValue, encodeValue } from "../registry/json-values.js";
import { Tensor, tensor } from "../tensordict/tensor.js";
import { TensorDict } from "../tensordict/tensordict.js";
import { workerOptionsSchema } from "../parallel/options.js";

// What a ParallelCollector and its ShardRunners tell each other. Each message is a TensorDict, which any transport carries.

const FORMAT = 1;

const runnerSchema = z.strictObject({
  /** Of each batch. */
  steps: count,
  /** The number of transforms in each `TransformedEnv` round the environment. Snapshots and streams depend on it. */
  nesting: z.array(z.int().min(0)),
  maxFramesPerTraj: limit,
  resetEachBatch: z.boolean(),
  truncateBatchEnd: z.boolean(),
  greedy: z.boolean(),
  trackPolicyVersion: z.boolean(),
  workerTimeout: workerOptionsSchema.shape.workerTimeout,
});
export type RunnerSettings = z.output<typeof runnerSchema>;

const param = z.union([z.number(), z.literal([Infinity, -Infinity]), z.boolean(), z.string()]);
const orderSchema = z.strictObject({
  atRandom: z.boolean(),
  policyVersion: z.int().min(0),
  /** Those that the caller has set since it sent its own state, for each copy of the shard. */
  params: z.record(z.string(), z.array(param)),
  /** Those that the caller could not make in a snapshot. */
  resets: z.array(resetSchema),
  /** For new episodes in a runner that neither keeps a state nor is given one. */
  seed: z.string(),
});

/** Asks a shard for one batch. */
export interface Order extends z.output<typeof orderSchema> {
  /** The snapshot to start from. Without one, the shard goes on from where it is, if it keeps its state. */
  state?: TensorDict;
  /** Those of the shard's latest delivery. */
  ids?: Tensor;
}

/** The snapshot of a shard, or why it has none. */
export type Saved = { state: TensorDict; obstacle?: undefined } | { state?: undefined; obstacle: string };

export interface Delivery {
  batch: TensorDict;
  /** The log of the shard's `EpisodeBook`. */
  ends: ArrayLike<number>;
  /** The trajectory ids of the shard's next step. */
  ids: Tensor;
  saved: Saved;
}

/** Even an environment that offers snapshots may come to hold data that cannot be saved. */
export function trySaving(owner: { snapshot(): TensorDict }): Saved {
  try {
    return { state: owner.snapshot() };
  } catch (error) {
    if (error instanceof InputError) return { obstacle: error.message };
    throw error;
  }
}

export function writeSettings(settings: RunnerSettings): object {
  return encodeValue({ format: FORMAT, ...settings }, () => undefined) as object;
}

export function readSettings(json: unknown): RunnerSettings {
  const { format, ...rest } = (decodeValue(json) ?? {}) as { format?: unknown };
  if (format === FORMAT) return parseOptions("The collection's plan is damaged", runnerSchema, rest);
  throw new InputError(
    `The collection's plan has format ${String(format)}, but this release reads ${FORMAT}. ` +
      "Install the same release of lockstep-rl on all machines.",
  );
}

export function writeOrder({ state, ids, ...rest }: Order): TensorDict {
  const header = bytesOf(JSON.stringify(encodeValue(rest, () => undefined)));
  return new TensorDict({ header, ...(state && { state }), ...(ids && { ids }) });
}

export function readOrder(order: TensorDict): Order {
  const header = decodeValue(JSON.parse(textOf(order.get("header"))));
  return {
    ...parseOptions("The order is damaged", orderSchema, header),
    state: order.has("state") ? order.get<TensorDict>("state") : undefined,
    ids: order.has("ids") ? order.get("ids") : undefined,
  };
}

export function writeDelivery({ batch, ends, ids, saved: { state, obstacle } }: Delivery): TensorDict {
  const log = new Tensor(Float64Array.from(ends), [ends.length], "float64");
  return new TensorDict({ batch, ends: log, ids, ...(state ? { state } : { obstacle: bytesOf(obstacle) }) });
}

export function readDelivery(delivery: TensorDict): Delivery {
  return {
    batch: delivery.get<TensorDict>("batch"),
    ends: delivery.get("ends", "float64").data,
    ids: delivery.get("ids"),
    saved: delivery.has("state")
      ? { state: delivery.get<TensorDict>("state") }
      : { obstacle: textOf(delivery.get("obstacle")) },
  };
}

function bytesOf(text: string): Tensor {
  return tensor(new TextEncoder().encode(text));
}

function textOf({ data }: Tensor): string {
  return new TextDecoder().decode(data);
}
