import { existsSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";

export const METADATA_FILE = "metadata.json";
export const DATA_FILE = "main_data.hdf5";
/** `name-v0` or `namespace/name-v0`. Minari wants two letters in a namespace. */
const ID = /^(?:[-\w][-\w/]*[-\w]\/)?[-\w]+-v\d+$/;

export function isDatasetId(name: string): boolean {
  return name.length < 256 && ID.test(name);
}

/** Where Minari keeps the dataset of this id. */
export function folderOfId(id: string): string {
  return resolve(process.env.MINARI_DATASETS_PATH ?? join(homedir(), ".minari", "datasets"), id);
}

/** The absolute path of an HDF5 file of D4RL's or, for Minari, of the folder that holds its two files. */
export function locateDataset(source: unknown): { format: "minari" | "d4rl"; path: string } {
  if (typeof source !== "string" || source === "")
    throw new InputError(`A dataset is named by a path or by Minari's id, but got ${show(source)}.`);
  const path = isDatasetId(source) && !existsSync(source) ? folderOfId(source) : resolve(source);
  if (!existsSync(path)) {
    const remedy = isDatasetId(source) ? `Fetch it with: minari download ${source}` : "Check the path.";
    throw new InputError(`There is no dataset at ${path}. ${remedy}`);
  }
  const isFolder = statSync(path).isDirectory();
  const isMinarisFile = [METADATA_FILE, DATA_FILE].includes(basename(path));
  const places = isFolder ? [join(path, "data"), path] : isMinarisFile ? [dirname(path)] : [];
  const folder = places.find((place) => existsSync(join(place, METADATA_FILE)));
  if (folder !== undefined) return { format: "minari", path: folder };
  if (!isFolder) return { format: "d4rl", path };
  throw new InputError(
    `${path} is no dataset: it has no data/${METADATA_FILE}. Name a folder from Minari 0.5 or later, or an HDF5 file of D4RL's.`,
  );
}
