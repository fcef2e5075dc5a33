import { existsSync, mkdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { NetworkPolicy } from "../agents/network-policy.js";
import { type PolicyFiles, WEIGHTS_FILE, decodePolicy, encodePolicy } from "../agents/policy-format.js";
import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import { decodeText, reasonOf } from "../files/read.js";
import { draftOf, writeWhole, writing } from "./files.js";

/** Where a run keeps its policy. */
export const POLICY_FOLDER = "policy";
/** Where a run keeps the policy of its best periodic evaluation. */
export const BEST_FOLDER = "best";
const MODEL_FILE = "model.json";

/** A folder cannot be renamed onto another, so the old one stands here for a moment, and after a kill just then. */
const asideOf = (dir: string): string => `${dir}.old`;

/** Writes `model.json` and `weights.bin` into `dir`, which is made if it is missing. They replace an earlier save. */
export async function savePolicy(policy: NetworkPolicy, dir: string): Promise<void> {
  checkFolderName("savePolicy", dir);
  writePolicy(dir, await encodePolicy(policy));
}

/** Replaces the whole folder `dir`, so that no kill leaves files of two policies in it. With none, it removes it. */
export function swapPolicy(dir: string, files: PolicyFiles | undefined): void {
  const [draft, aside] = [draftOf(dir), asideOf(dir)];
  const remove = (folder: string): void => rmSync(folder, { recursive: true, force: true });
  try {
    if (files) writePolicy(draft, files);
    writing(dir, () => {
      if (existsSync(dir)) {
        remove(aside);
        renameSync(dir, aside);
      }
      if (files) renameSync(draft, dir);
      remove(aside);
    });
  } finally {
    remove(draft);
  }
}

function writePolicy(dir: string, { model, weights }: PolicyFiles): void {
  writing(dir, () => mkdirSync(dir, { recursive: true }));
  writeWhole(join(dir, WEIGHTS_FILE), weights);
  writeWhole(join(dir, MODEL_FILE), model);
}

/** The folder that holds the policy in `dir`, or in the run in `dir`, if there is one. */
export function findPolicy(dir: string): string | undefined {
  const places = [dir, join(dir, POLICY_FOLDER)].flatMap((folder) => [folder, asideOf(folder)]);
  return places.find((folder) => existsSync(join(folder, MODEL_FILE)));
}

/** Loads a policy, with its normalisation, from a run's folder or from the folder that holds its `model.json`. */
export async function loadPolicy(dir: string): Promise<NetworkPolicy> {
  checkFolderName("loadPolicy", dir);
  const folder = findPolicy(dir);
  if (folder === undefined) {
    throw new InputError(
      `${dir} holds no policy: it has neither ${MODEL_FILE} nor ${POLICY_FOLDER}/${MODEL_FILE}. ` +
        "Name the folder of a run that has reached a checkpoint, or one that savePolicy wrote.",
    );
  }
  const files = { model: decodeText(read(join(folder, MODEL_FILE))), weights: read(join(folder, WEIGHTS_FILE)) };
  try {
    return await decodePolicy(files);
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${folder}: ${error.message}`, { cause: error }) : error;
  }
}

function read(file: string): Uint8Array {
  try {
    return readFileSync(file);
  } catch (error) {
    throw new InputError(`Cannot read ${file}: ${reasonOf(error)}. Copy the policy's whole folder.`, { cause: error });
  }
}

function checkFolderName(where: string, dir: unknown): void {
  if (typeof dir === "string" && dir !== "") return;
  throw new InputError(`${where}: the folder must be a path, but got ${show(dir)}.`);
}
