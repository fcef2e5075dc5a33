import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { NetworkPolicy } from "../agents/network-policy.js";
import { WEIGHTS_FILE, decodePolicy, encodePolicy } from "../agents/policy-format.js";
import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import { decodeText, reasonOf, writeWhole, writing } from "./files.js";

/** Where a run keeps its policy. */
export const POLICY_FOLDER = "policy";
const MODEL_FILE = "model.json";

/** Writes `model.json` and `weights.bin` into `dir`, which is made if it is missing. They replace an earlier save. */
export async function savePolicy(policy: NetworkPolicy, dir: string): Promise<void> {
  checkFolderName("savePolicy", dir);
  const { model, weights } = await encodePolicy(policy);
  writing(dir, () => mkdirSync(dir, { recursive: true }));
  writeWhole(join(dir, WEIGHTS_FILE), weights);
  writeWhole(join(dir, MODEL_FILE), model);
}

/** Loads a policy, with its normalisation, from a run's folder or from the folder that holds its `model.json`. */
export async function loadPolicy(dir: string): Promise<NetworkPolicy> {
  checkFolderName("loadPolicy", dir);
  const folder = [dir, join(dir, POLICY_FOLDER)].find((folder) => existsSync(join(folder, MODEL_FILE)));
  if (folder === undefined) {
    throw new InputError(
      `${dir} holds no policy: it has neither ${MODEL_FILE} nor ${POLICY_FOLDER}/${MODEL_FILE}. ` +
        "Name the folder of a run that finished, or one that savePolicy wrote.",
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
