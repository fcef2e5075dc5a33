import { existsSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import type { NetworkPolicy } from "../agents/network-policy.js";
import { type TrainedFiles, type TrainedPolicy, decodeTrained, encodeTrained } from "../agents/trained-policy.js";
import { InputError } from "../checks/errors.js";
import { count, parseOptions } from "../checks/options.js";
import { show } from "../checks/words.js";
import { MultiAgentPolicy } from "../envs/agents/multi-agent-policy.js";
import { readBytes, readText } from "../files/read.js";
import { MODEL_FILE, POLICY_MEGABYTES, type PolicyFiles, WEIGHTS_FILE } from "../player/files.js";
import { checkVersion, draftOf, readJson, writeWhole, writing } from "./files.js";

/** Where a run keeps its policy. */
export const POLICY_FOLDER = "policy";
/** Where a run keeps the policy of its best periodic evaluation. */
export const BEST_FOLDER = "best";
/** With several agents, this lists who acts with the policy in each of the folders 0, 1 and so on. */
const AGENTS_FILE = "agents.json";
const AGENTS_VERSION = 1;
const agentsSchema = z.object({ networks: z.array(z.array(z.string()).min(1)).min(1).max(1000) });

/** A folder cannot be renamed onto another, so the old one stands here for a moment, and after a kill just then. */
const asideOf = (dir: string): string => `${dir}.old`;

/** Writes `model.json` and `weights.bin` into `dir`, which is made if it is missing. They replace an earlier save. */
export async function savePolicy(policy: TrainedPolicy, dir: string): Promise<void> {
  checkFolderName("savePolicy", dir);
  writePolicy(dir, await encodeTrained(policy));
}

/** Replaces the whole folder `dir`, so that no kill leaves files of two policies in it. With none, it removes it. */
export function swapPolicy(dir: string, files: TrainedFiles | undefined): void {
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

function writePolicy(dir: string, files: TrainedFiles): void {
  writing(dir, () => mkdirSync(dir, { recursive: true }));
  if (Array.isArray(files)) {
    files.forEach((own, k) => writePolicy(join(dir, String(k)), own));
    const index = { formatVersion: AGENTS_VERSION, networks: files.map(({ names }) => names) };
    writeWhole(join(dir, AGENTS_FILE), `${JSON.stringify(index, null, 2)}\n`);
    return;
  }
  writeWhole(join(dir, WEIGHTS_FILE), files.weights);
  writeWhole(join(dir, MODEL_FILE), files.model);
  // It would hide this policy.
  rmSync(join(dir, AGENTS_FILE), { force: true });
}

/** The folder that holds the policy in `dir`, or in the run in `dir`, if there is one. */
export function findPolicy(dir: string): string | undefined {
  const places = [dir, join(dir, POLICY_FOLDER)].flatMap((folder) => [folder, asideOf(folder)]);
  return places.find((folder) => [MODEL_FILE, AGENTS_FILE].some((file) => existsSync(join(folder, file))));
}

/** Where a run has its last policy or, if `best`, that of its best periodic evaluation. */
export function policyFolderOf(run: string, best = false): string {
  const folder = best ? findPolicy(join(run, BEST_FOLDER)) : run;
  if (folder !== undefined) return folder;
  throw new InputError(
    `${run} has no best policy, as it has had no periodic evaluation. Leave out --best, or train with "evaluateEvery".`,
  );
}

/** Loads a policy, with its normalisation, from a run's folder or from the folder that holds its `model.json`. */
export async function loadPolicy(dir: string): Promise<NetworkPolicy> {
  checkFolderName("loadPolicy", dir);
  const policy = await loadTrained(dir);
  if (!(policy instanceof MultiAgentPolicy)) return policy;
  throw new InputError(`${dir} holds the policies of several agents. Use loadMultiAgentPolicy.`);
}

/** As {@link loadPolicy}, for a run or a saved policy of several agents. */
export async function loadMultiAgentPolicy(dir: string): Promise<MultiAgentPolicy<NetworkPolicy>> {
  checkFolderName("loadMultiAgentPolicy", dir);
  const policy = await loadTrained(dir);
  if (policy instanceof MultiAgentPolicy) return policy;
  throw new InputError(`${dir} holds the policy of one agent. Use loadPolicy.`);
}

export async function loadTrained(dir: string): Promise<TrainedPolicy> {
  const folder = findPolicy(dir);
  if (folder === undefined) {
    throw new InputError(
      `${dir} holds no policy: it has neither ${MODEL_FILE} nor ${POLICY_FOLDER}/${MODEL_FILE}. ` +
        "Name the folder of a run that has reached a checkpoint, or one that savePolicy wrote.",
    );
  }
  const files = existsSync(join(folder, AGENTS_FILE)) ? readShared(folder) : readFiles(folder);
  try {
    return await decodeTrained(files);
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${folder}: ${error.message}`, { cause: error }) : error;
  }
}

function readShared(folder: string): TrainedFiles {
  const file = join(folder, AGENTS_FILE);
  const json = readJson(file, 1);
  checkVersion(file, parseOptions(file, z.object({ formatVersion: count }), json).formatVersion, AGENTS_VERSION);
  const { networks } = parseOptions(file, agentsSchema, json);
  return networks.map((names, k) => ({ ...readFiles(join(folder, String(k))), names }));
}

function readFiles(folder: string): PolicyFiles {
  const remedy = "Copy the policy's whole folder.";
  return {
    model: readText(join(folder, MODEL_FILE), POLICY_MEGABYTES.model, remedy),
    weights: readBytes(join(folder, WEIGHTS_FILE), POLICY_MEGABYTES.weights, remedy),
  };
}

function checkFolderName(where: string, dir: unknown): void {
  if (typeof dir === "string" && dir !== "") return;
  throw new InputError(`${where}: the folder must be a path, but got ${show(dir)}.`);
}
