import { rmSync } from "node:fs";
import { join } from "node:path";
import type { Agent } from "../agents/agent.js";
import { Collector } from "../collectors/collector.js";
import type { Env } from "../envs/env.js";
import { DiskStorage } from "../replay/disk-storage.js";
import { ALGORITHMS, type Algorithm } from "./algorithms.js";
import { STORAGE_NAME } from "./run-folder.js";
import type { Settings } from "./settings.js";

/** An agent, and the collector that feeds it. */
export interface Learner {
  readonly agent: Agent;
  readonly collector: Collector;
  /** Removes the disk storage, if the learner made one. The checkpoint has its own copy of the rows. */
  readonly close: () => void;
}

/** Whether the learner keeps files in the run's folder. */
export function usesDisk({ agent }: Settings): boolean {
  return agent.storage === "disk";
}

/** Checks that the algorithm suits `env`. Only a learner that {@link usesDisk} needs `run`. */
export async function createLearner(env: Env, settings: Settings, run?: string): Promise<Learner> {
  const { storage, ...options }: Record<string, unknown> = settings.agent;
  const path = run !== undefined && usesDisk(settings) ? join(run, STORAGE_NAME) : undefined;
  let disk: DiskStorage | undefined;
  function close(): void {
    disk?.close();
    if (path !== undefined) rmSync(path, { recursive: true, force: true });
  }
  close();
  try {
    if (path !== undefined) options.storage = disk = new DiskStorage({ capacity: Number(options.bufferSize), path });
    else if (typeof storage === "object") options.storage = storage;
    const algorithm: Algorithm = ALGORITHMS[settings.algo];
    const agent = await algorithm.create(env, options);
    const sizes = { framesPerBatch: settings.framesPerBatch, totalFrames: settings.steps };
    return { agent, collector: new Collector(env, agent.policy, { ...sizes, reuseBatch: true }), close };
  } catch (error) {
    close();
    throw error;
  }
}
