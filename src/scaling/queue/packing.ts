import * as z from "zod";
import { InputError } from "../../checks/errors.js";
import { count, parseOptions } from "../../checks/options.js";
import { show } from "../../checks/words.js";
import { MAX_COPIES } from "../../envs/copies.js";
import { workerOptionsSchema } from "../../parallel/options.js";
import type { EnvSpec } from "../../registry/env-spec.js";
import { decodeValue, encodeValue } from "../../registry/json-values.js";
import { decodeSafetensors, decodeSafetensorsMetadata } from "../../tensordict/safetensors/read.js";
import { encodeSafetensors } from "../../tensordict/safetensors/write.js";
import { tensor } from "../../tensordict/tensor.js";
import { TensorDict } from "../../tensordict/tensordict.js";
import type { CollectionPlan } from "../contract.js";
import { policyPlanSchema } from "../policy.js";
import type { ModuleNames } from "./names.js";
import { FORMAT_VERSION } from "./wire.js";

// The plan, weights, orders and deliveries of a collection, each as a safetensors file with a note in its metadata.

export const COLLECT = "collect";
export const PLAN = "plan";

export function weightsName(version: number): string {
  return `weights-${version}`;
}

const orderSchema = z.strictObject({ shard: z.int().min(0), version: z.int() });
export type OrderNote = z.output<typeof orderSchema>;

export interface Posting {
  readonly plan: CollectionPlan;
  readonly workerTimeout?: number;
  /** See `digestBehind`. */
  readonly digest: string;
}

const transform = z.strictObject({ name: z.string(), options: z.record(z.string(), z.unknown()).optional() });
const postingSchema = z.strictObject({
  env: z.looseObject({ entry: z.string(), transforms: z.array(transform).max(1000) }),
  policy: z.looseObject({}),
  shards: z.array(z.strictObject({ firstCopy: z.int().min(0).max(MAX_COPIES), numEnvs: count.max(MAX_COPIES) })),
  options: z.looseObject({}),
  workerTimeout: z.unknown().optional(),
  digest: z.string(),
});

export function pack(tensors: TensorDict, note: object = {}): Uint8Array<ArrayBuffer> {
  return encodeSafetensors(tensors, { format: String(FORMAT_VERSION), note: JSON.stringify(note) });
}

export function unpack(bytes: Uint8Array): TensorDict {
  noteOf(bytes);
  return decodeSafetensors(bytes);
}

export function readOrderNote(bytes: Uint8Array): OrderNote {
  return parseOptions("The job is damaged", orderSchema, noteOf(bytes));
}

export function packPosting({ plan, workerTimeout, digest }: Posting, names: ModuleNames): Uint8Array {
  const { weights = new Uint8Array(), ...policy } = { weights: undefined, ...rename(plan, names).policy };
  const note = { ...rename(plan, names), policy, digest, workerTimeout: encodeValue(workerTimeout, () => undefined) };
  return pack(new TensorDict({ weights: tensor(weights) }), note);
}

/** The plan that it gives names no module but those of `allowed`. */
export function unpackPosting(bytes: Uint8Array, allowed: ModuleNames): Posting {
  const where = "The collection's plan is damaged";
  const { env, policy, shards, options, digest, ...rest } = parseOptions(where, postingSchema, noteOf(bytes));
  const weights = policy.kind === "network" && { weights: decodeSafetensors(bytes).get("weights").data };
  const { workerTimeout } = parseOptions(where, workerOptionsSchema, decodeValue(rest));
  // `makeShard` checks the rest of the spec.
  const plan = { env: env as unknown as EnvSpec, shards, options };
  return {
    plan: rename({ ...plan, policy: parseOptions(where, policyPlanSchema, { ...policy, ...weights }) }, allowed),
    workerTimeout,
    digest,
  };
}

function rename({ env, policy, shards, options }: CollectionPlan, names: ModuleNames): CollectionPlan {
  const renamed = policy.kind === "factory" ? { ...policy, module: names.module(policy.module) } : policy;
  return { env: names.spec(env), policy: renamed, shards, options };
}

function noteOf(bytes: Uint8Array): unknown {
  const { format, note } = decodeSafetensorsMetadata(bytes);
  if (format === String(FORMAT_VERSION)) return JSON.parse(note);
  throw new InputError(
    `Data in Redis has format ${show(format)}, but this release reads "${FORMAT_VERSION}". Install the same lockstep-rl on all machines.`,
  );
}
