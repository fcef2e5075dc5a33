import { join } from "node:path";
import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { Env } from "../envs/env.js";
import { ReplayBuffer } from "../replay/buffer.js";
import type { Dataset } from "../replay/dataset.js";
import { MemoryStorage } from "../replay/memory-storage.js";
import type { ReplayBufferOptions } from "../replay/options.js";
import { CompositeSpec, type Spec } from "../specs/composite.js";
import { d4rlContents } from "./d4rl.js";
import { type Contents, type Field, fitted } from "./fields.js";
import { Hdf5File, loadHdf5 } from "./hdf5.js";
import { DATA_FILE, locateDataset } from "./locate.js";
import { minariContents } from "./minari.js";

export interface OpenDatasetOptions {
  /** The data must fit this environment, and take on its specs. A D4RL file has no bounds without it. */
  env?: Env;
}

/** A dataset on disk. Each pass over its `batches` reads the file anew. */
export interface DatasetFile extends Dataset {
  readonly format: "minari" | "d4rl";
  readonly path: string;
  /** The id of the Gymnasium environment that it was recorded in, if that had no arguments and no wrappers. */
  readonly envId?: string;
}

const schema = z.strictObject({
  env: z.custom<Env>((given) => given instanceof Env, { error: "must be an environment" }).optional(),
});

/** @param source - Minari's folder or id, or the path of a D4RL file. */
export async function openDataset(source: string, options?: OpenDatasetOptions): Promise<DatasetFile> {
  const { env } = parseOptions("openDataset", schema, options);
  const { format, path } = locateDataset(source);
  const library = await loadHdf5();
  const open = (): Hdf5File => new Hdf5File(library, format === "minari" ? join(path, DATA_FILE) : path);
  let contents = format === "minari" ? minariContents(path) : undefined;
  const probe = open();
  try {
    contents ??= d4rlContents(probe, env?.maxSteps ?? Infinity);
  } finally {
    probe.close();
  }
  const found: Contents = contents;
  const [observation, action] = (["observation", "action"] as const).map((key) => {
    const fields = env ? fitted(path, found[key], key, env[`${key}Spec`]) : found[key];
    if (typeof fields !== "string") return fields;
    throw new InputError(`${fields}. Use the environment and the transforms that it was recorded with.`);
  });
  return {
    format,
    path,
    envId: found.envId,
    frames: found.frames,
    observationSpec: specOf(observation),
    actionSpec: specOf(action),
    batches: {
      *[Symbol.iterator]() {
        const file = open();
        try {
          yield* found.batches(file, { observation, action });
        } finally {
          file.close();
        }
      },
    },
  };
}

/** A replay buffer that holds all of a dataset. By default its storage is memory of just that size. */
export async function loadDataset(
  source: string,
  { env, ...options }: OpenDatasetOptions & Partial<ReplayBufferOptions> = {},
): Promise<ReplayBuffer> {
  const { path, frames, batches } = await openDataset(source, { env });
  const buffer = new ReplayBuffer({ ...options, storage: options.storage ?? new MemoryStorage({ capacity: frames }) });
  if (buffer.capacity < frames) {
    throw new InputError(`${path} has ${frames} frames, but the storage holds ${buffer.capacity}. Raise its capacity.`);
  }
  for (const batch of batches) buffer.extend(batch);
  return buffer;
}

function specOf(fields: readonly Field[]): Spec {
  const whole = fields.reduce<CompositeSpec>((all, { path, spec }) => all.with(path, spec), new CompositeSpec({}));
  return whole.get([fields[0].path[0]]);
}
