import { existsSync, mkdirSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import type * as H5 from "h5wasm";
import * as z from "zod";
import { InputError, LockstepError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { show } from "../checks/words.js";
import { reasonOf } from "../files/read.js";
import { type Spec, isSpec, leavesOf } from "../specs/composite.js";
import type { LeafSpec } from "../specs/leaf.js";
import { spec } from "../specs/spec.js";
import { type Path, formatKey } from "../tensordict/key.js";
import { cat } from "../tensordict/stack.js";
import type { Tensor } from "../tensordict/tensor.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import { FLAG_FIELD, retypeFlags } from "./booleans.js";
import { EpisodeJoiner } from "./episodes.js";
import { type Library, causeIn, loadHdf5 } from "./hdf5.js";
import { DATA_FILE, METADATA_FILE, folderOfId, isDatasetId } from "./locate.js";
import { serializeSpace } from "./minari-spaces.js";
import { MASKS, OUTCOMES } from "./minari.js";

export interface SaveDatasetOptions {
  /** The environment that the batches are from, or any object with its two specs. */
  env: { readonly observationSpec: Spec; readonly actionSpec: Spec };
  description?: string;
}

type Batches = Iterable<TensorDict> | AsyncIterable<TensorDict>;

const WHERE = "saveDataset";
/** The release whose layout this is. Minari refuses a number that it does not know. */
const MINARI_VERSION = "0.5.3";

const schema = z.strictObject({
  env: z.custom<SaveDatasetOptions["env"]>(
    (given) => ["observationSpec", "actionSpec"].every((name) => isSpec(Reflect.get(Object(given) as object, name))),
    { error: "must be an environment of one agent" },
  ),
  description: z.string().optional(),
});

/**
 * Writes batches, such as a collector's, as a Minari dataset, and returns its folder. It holds only the episodes under
 * way in memory. Those that are unfinished at the end count as truncated. If it fails, it leaves nothing.
 *
 * @param target - An id, such as "pendulum/expert-v0", for Minari's local folder; or a new folder's path, as in "./data".
 */
export async function saveDataset(batches: Batches, target: string, options: SaveDatasetOptions): Promise<string> {
  const { env, description } = parseOptions(WHERE, schema, options);
  if (typeof target !== "string" || target === "")
    throw new InputError(`${WHERE}: the target must be an id or a path, but got ${show(target)}.`);
  const folder = isDatasetId(target) ? folderOfId(target) : resolve(target);
  if (existsSync(folder))
    throw new InputError(`${WHERE}: ${folder} exists already. Remove it, or choose another name.`);
  const fields = [...leavesOf(env.observationSpec, ["observation"]), ...leavesOf(env.actionSpec, ["action"])];
  const odd = fields.find(([path]) => path.some((name) => name.includes("/") || name === "."));
  if (odd) throw new InputError(`${WHERE}: HDF5 cannot hold the name ${formatKey(odd[0])}. Rename it.`);
  const library = await loadHdf5();
  // Minari passes over hidden folders.
  const draft = join(dirname(folder), `.${basename(folder)}.${crypto.randomUUID()}`);
  const file = join(draft, "data", DATA_FILE);
  try {
    writing(folder, () => mkdirSync(dirname(file), { recursive: true }));
    const totals = await writeEpisodes(library, file, batches, fields);
    const metadata = {
      ...totals,
      dataset_id: isDatasetId(target) ? target : idFor(basename(folder)),
      data_format: "hdf5",
      jpeg_encoding: false,
      observation_space: serializeSpace(env.observationSpec),
      action_space: serializeSpace(env.actionSpec),
      dataset_size: Math.round(statSync(file).size / 1e5) / 10,
      minari_version: MINARI_VERSION,
      description,
    };
    writing(folder, () => {
      writeFileSync(join(dirname(file), METADATA_FILE), JSON.stringify(metadata));
      renameSync(draft, folder);
    });
    return folder;
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

function idFor(name: string): string {
  return isDatasetId(name) ? name : `${name.replace(/[^-\w]/g, "_")}-v0`;
}

async function writeEpisodes(library: Library, path: string, batches: Batches, fields: [Path, LeafSpec][]) {
  const file = writing(path, () => new library.File(path, "w", { libver: ["earliest", "v110"] }));
  const totals = { total_episodes: 0, total_steps: 0 };
  let flags = 0;
  const write = (episodes: Iterable<TensorDict>): void => {
    for (const episode of episodes) {
      const arrays = arraysOf(episode, fields);
      const [id, steps] = [totals.total_episodes++, episode.batchSize[0]];
      totals.total_steps += steps;
      flags += arrays.filter(({ values }) => values.dtype === "bool").length;
      writing(path, () => {
        const group = file.create_group(`episode_${id}`);
        for (const [name, value] of Object.entries({ id, total_steps: steps }))
          group.create_attribute(name, BigInt64Array.of(BigInt(value)), [], "<q");
        for (const array of arrays) writeArray(group, array);
      });
    }
  };
  try {
    const joiner = new EpisodeJoiner(WHERE);
    for await (const batch of batches) write(joiner.add(batch));
    write(joiner.rest());
  } finally {
    writing(path, () => file.close());
  }
  if (totals.total_steps === 0) throw new InputError(`${WHERE}: there are no batches. Collect some first.`);
  if (writing(path, () => retypeFlags(path)) !== flags)
    throw new LockstepError(`${WHERE}: this h5wasm lays out types in an unknown way. Run: npm install h5wasm@0.10.3`);
  return totals;
}

interface StoredArray {
  readonly names: readonly string[];
  readonly values: Tensor;
  readonly spec: LeafSpec;
}

/** States have one row more than steps. */
function arraysOf(episode: TensorDict, fields: [Path, LeafSpec][]): StoredArray[] {
  const read = (path: Path, own: LeafSpec): Tensor => {
    const place = { where: WHERE, path, batchSize: episode.batchSize };
    return own.checkLayout(episode.has(path) ? episode.get(path) : undefined, place, 'Give its environment as "env".');
  };
  const states = (path: Path, own: LeafSpec): Tensor => cat([read(path, own), read(["next", ...path], own).slice(-1)]);
  const arrays: StoredArray[] = fields.map(([path, own]) => ({
    names: [`${path[0]}s`, ...path.slice(1)],
    values: path[0] === "action" ? read(path, own) : states(path, own),
    spec: own,
  }));
  for (const { path, stored, spec: own } of OUTCOMES)
    arrays.push({ names: [stored], values: read(["next", ...path], own), spec: own });
  if (!episode.has("action_mask")) return arrays;
  const mask = spec.binary(episode.get("action_mask").shape[1]);
  return [...arrays, { names: MASKS.split("/"), values: states(["action_mask"], mask), spec: mask }];
}

function writeArray(episode: H5.Group, { names, values: { data, dtype, shape }, spec: own }: StoredArray): void {
  let group = episode;
  for (const name of names.slice(0, -1)) group = (group.get(name) as H5.Group | null) ?? group.create_group(name);
  const common = { name: names[names.length - 1], shape: [...shape] };
  if (dtype === "bool")
    group.create_dataset({ ...common, data: new Map([[FLAG_FIELD, data]]), dtype: [[FLAG_FIELD, "<b"]] });
  // Gymnasium's choices are int64.
  else if (own.kind !== "box") group.create_dataset({ ...common, data: BigInt64Array.from(data, BigInt) });
  else group.create_dataset({ ...common, data });
}

function writing<T>(path: string, write: () => T): T {
  try {
    return write();
  } catch (error) {
    const reason = error instanceof Error && "errno" in error ? reasonOf(error) : causeIn(error);
    throw new LockstepError(`Cannot write ${path}: ${reason}.`, { cause: error });
  }
}
