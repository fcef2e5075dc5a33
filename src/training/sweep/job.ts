import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import * as z from "zod";
import { InputError } from "../../checks/errors.js";
import type { ModuleNames } from "../../scaling/queue/names.js";
import type { Handler } from "../../scaling/queue/serve.js";
import { decodeMessage, packRun } from "./parcel.js";
import { type RunOrder, runInThread } from "./run-thread.js";

/** The kind of the jobs that are whole runs. */
export const SWEEP_JOB = "sweep-run";

type Job = Pick<RunOrder, "environment" | "options">;

const transformsSchema = z.array(z.object({ name: z.string(), options: z.record(z.string(), z.unknown()).optional() }));
const schema = z.object({
  environment: z.string(),
  options: z.looseObject({ transforms: transformsSchema.optional() }),
});

/** The options of `train` that name a place outside the run's folder. A disk storage lies within it. */
const PLACES = ["out", "redis", "python", "dataset"];

/** A job with its modules as the other side names them. It refuses a module that `names` lacks, and a Monitor. */
export function renameModules({ environment, options }: Job, names: ModuleNames): Job {
  const transforms = transformsSchema.optional().parse(options.transforms);
  return {
    environment: names.entry(environment),
    options: { ...options, transforms: transforms && names.transforms(transforms) },
  };
}

/** Does one run of a sweep for `lockstep worker`, in a scratch folder, and answers with its files. */
export const runSweepJob: Handler = async (payload, { allowed, signal }) => {
  const job = decodeMessage("The job", schema, payload);
  const place = PLACES.find((name) => name in job.options);
  if (place) throw new InputError(`A job may not set "${place}". A worker keeps a run in its own scratch folder.`);
  const own = renameModules(job, allowed);
  const scratch = mkdtempSync(join(tmpdir(), "lockstep-job-"));
  try {
    const run = join(scratch, "run");
    // Nobody would read a checkpoint, so a stop does not wait for one.
    await runInThread({ ...own, run, isJob: true }, signal, 0);
    signal.throwIfAborted();
    return packRun(run);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
};
