import { rmSync } from "node:fs";
import { join } from "node:path";
import type { Agent } from "../agents/agent.js";
import type { TrainedPolicy } from "../agents/trained-policy.js";
import { openDataset } from "../datasets/open.js";
import { DiskStorage } from "../replay/disk-storage.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import { ALGORITHMS, type Algorithm } from "./algorithms.js";
import { type RunCollector, type RunEnv, createCollector } from "./collection.js";
import { STORAGE_NAME } from "./run-folder.js";
import type { Settings } from "./settings.js";

/** An agent, and the collector that feeds it, unless it learns from a dataset. */
export interface Learner {
  readonly agent: Agent<TrainedPolicy, TensorDict | number>;
  readonly collector?: RunCollector;
  /** Ends the collector's workers, and removes any disk storage: the checkpoint has its own copy of the rows. */
  readonly close: () => Promise<void>;
}

/** A run's steps, rounded up to whole batches. */
export function totalStepsOf({ steps, framesPerBatch }: Settings): number {
  return Math.ceil(steps / framesPerBatch) * framesPerBatch;
}

/** Whether the learner keeps files in the run's folder. */
export function usesDisk({ agent }: Settings): boolean {
  return agent.storage === "disk";
}

/** Checks that the algorithm suits the environment. Only a learner that {@link usesDisk} needs `run`. */
export async function createLearner(
  place: RunEnv,
  settings: Settings,
  { run, signal }: { run?: string; signal?: AbortSignal },
): Promise<Learner> {
  const { storage, ...options }: Record<string, unknown> = settings.agent;
  const path = run !== undefined && usesDisk(settings) ? join(run, STORAGE_NAME) : undefined;
  let disk: DiskStorage | undefined;
  function removeStorage(): void {
    disk?.close();
    if (path !== undefined) rmSync(path, { recursive: true, force: true });
  }
  removeStorage();
  try {
    const dataset =
      settings.dataset === undefined ? undefined : await openDataset(settings.dataset, { env: place.env });
    const capacity = dataset?.frames ?? Number(options.bufferSize);
    if (path !== undefined) options.storage = disk = new DiskStorage({ capacity, path });
    else if (typeof storage === "object") options.storage = storage;
    const algorithm: Algorithm = ALGORITHMS[settings.algo];
    const agent = await algorithm.create(dataset ?? place.env, options);
    const collector = dataset ? undefined : await createCollector(place, agent.policy, settings, signal);
    async function close(): Promise<void> {
      try {
        await collector?.shutdown({ closeEnv: false });
      } finally {
        removeStorage();
      }
    }
    return { agent, collector, close };
  } catch (error) {
    removeStorage();
    throw error;
  }
}
