import { existsSync, mkdirSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { parse, stringify } from "devalue";
import { InputError } from "../checks/errors.js";
import { tensor } from "../tensordict/tensor.js";
import { TensorDict } from "../tensordict/tensordict.js";
import { checkVersion, flushFolder, writing } from "./files.js";
import type { Learner } from "./learner.js";
import type { LogMarks } from "./logs/run-logs.js";
import type { TallyState } from "./logs/tally.js";
import { loadReplay, saveReplay } from "./replay-files.js";
import { CHECKPOINT_FOLDER } from "./run-folder.js";
import type { Selection } from "./selection.js";
import { loadTensorDict, loadTensorDictMetadata, saveTensorDict } from "./tensor-files.js";

const FORMAT_VERSION = 1;
const STATE_FILE = "state.safetensors";
const REPLAY_FILE = /^replay-\d+\.safetensors$/;
const replayFile = (steps: number): string => `replay-${steps}.safetensors`;

/** The trainer's own part of a checkpoint. */
export interface TrainerState {
  steps: number;
  seconds: number;
  tally: TallyState;
  selection: Selection;
  logs: LogMarks;
  notices: string[];
  /** As `describeArithmetic` gave it. */
  arithmetic: string;
}

/** What a checkpoint held, once the learner has taken its part. */
export interface Restored {
  readonly state: TrainerState;
  /** Whether the episodes under way go on. */
  readonly isExact: boolean;
}

/**
 * Replaces the run's checkpoint, and returns the reason if the environment had to be left out.
 *
 * Replay goes first, under a new name. The renaming of the state's file then switches from one whole to the other.
 *
 * @param lost - Why the episodes under way are lost, if they are.
 */
export function saveCheckpoint(
  run: string,
  { agent, collector }: Learner,
  state: TrainerState,
  lost?: string,
): string | undefined {
  const folder = join(run, CHECKPOINT_FOLDER);
  const parts = new TensorDict({ trainer: tensor(new TextEncoder().encode(stringify(state))) });
  parts.set("agent", agent.snapshot());
  let obstacle = lost;
  try {
    if (collector && lost === undefined) parts.set("collector", collector.snapshot());
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    obstacle = error.message;
  }
  writing(folder, () => mkdirSync(folder, { recursive: true }));
  if (agent.replay) {
    saveReplay(agent.replay, join(folder, replayFile(state.steps)));
    flushFolder(folder);
  }
  saveTensorDict(parts, join(folder, STATE_FILE), { checkpointVersion: String(FORMAT_VERSION) });
  flushFolder(folder);
  dropOtherReplays(run, state.steps);
  return obstacle;
}

/** Puts a new learner where the run's checkpoint left off, if there is one. It changes no file of the checkpoint. */
export function loadCheckpoint(run: string, { agent, collector }: Learner): Restored | undefined {
  const folder = join(run, CHECKPOINT_FOLDER);
  const file = join(folder, STATE_FILE);
  if (!existsSync(file)) return undefined;
  const version = explain(run, () => versionOf(file));
  checkVersion(file, version, FORMAT_VERSION);
  return explain(run, () => {
    const parts = loadTensorDict(file);
    const state = parse(new TextDecoder().decode(parts.get("trainer").data)) as TrainerState;
    agent.restore(parts.get<TensorDict>("agent"));
    if (agent.replay) loadReplay(agent.replay, join(folder, replayFile(state.steps)));
    const isExact = !collector || parts.has("collector");
    if (isExact) collector?.restore(parts.get<TensorDict>("collector"));
    return { state, isExact };
  });
}

/** Removes the replay of every checkpoint but that at `steps`. */
export function dropOtherReplays(run: string, steps: number): void {
  const folder = join(run, CHECKPOINT_FOLDER);
  for (const name of existsSync(folder) ? readdirSync(folder) : []) {
    if (REPLAY_FILE.test(name) && name !== replayFile(steps)) rmSync(join(folder, name), { force: true });
  }
}

function versionOf(file: string): number {
  const version = Number(loadTensorDictMetadata(file).checkpointVersion);
  if (Number.isInteger(version)) return version;
  throw new InputError(`${file} is not a checkpoint: it has no format version.`);
}

function explain<T>(run: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(
      `Cannot resume from the checkpoint. ${error.message} Nothing was changed. ` +
        `To train from step 0 instead, delete ${join(run, CHECKPOINT_FOLDER)}.`,
      { cause: error },
    );
  }
}
