import { messageOf } from "../../checks/errors.js";
import { JobQueue, type JobQueueOptions } from "../../scaling/queue/job-queue.js";
import { modulesOf } from "../../scaling/queue/names.js";
import type { TransformConfig } from "../../transforms/transform.js";
import { SWEEP_JOB, renameModules } from "./job.js";
import { encodeMessage, unpackRun } from "./parcel.js";
import type { Plan } from "./plan.js";
import type { RunOrder, RunPlace } from "./run-thread.js";

/** It opens the errors that are one job's own. Any other is the queue's. */
const LABEL = "The run";

/** Has runs done by the workers of a queue, and their files put where local runs would have left them. */
export async function openQueue({ settings }: Plan, options: Omit<JobQueueOptions, "needs">): Promise<RunPlace> {
  const needs = settings.flatMap(({ environment, options: { transforms = [] } }) =>
    modulesOf({ entry: environment, transforms: transforms as TransformConfig[] }),
  );
  const queue = await JobQueue.open({ ...options, needs });
  async function run(order: RunOrder): Promise<string | undefined> {
    let parcel: Uint8Array;
    try {
      parcel = await queue.run(SWEEP_JOB, encodeMessage(renameModules(order, queue.names)), { label: LABEL }).result;
    } catch (error) {
      if (options.signal?.aborted) return undefined;
      if (messageOf(error).startsWith(`${LABEL} on `)) return messageOf(error);
      throw error;
    }
    return unpackRun(parcel, order).then(() => undefined, messageOf);
  }
  return { run, close: () => queue.close() };
}
