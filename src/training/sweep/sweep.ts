import { setMaxListeners } from "node:events";
import { existsSync, statSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join, resolve } from "node:path";
import * as z from "zod";
import { count, parseOptions } from "../../checks/options.js";
import { workerOptionsSchema } from "../../parallel/options.js";
import { withCleanup } from "../cleanup.js";
import { writeWhole } from "../files.js";
import { REPORT_FILE, clearDrafts, createRunFolder } from "../run-folder.js";
import { lockRun } from "../run-lock.js";
import {
  type Manifest,
  TABLE_FILE,
  checkUsable,
  finalOutcome,
  isSweep,
  place,
  readManifest,
  runFolder,
  writeManifest,
} from "./folder.js";
import { sweepPage } from "./page.js";
import { type SweepConfig, digestOf, planSweep } from "./plan.js";
import { type SettingResult, type SweepRun, csvOf, readResults, readRun } from "./results.js";
import { type RunPlace, localPlace } from "./run-thread.js";

export interface SweepOptions {
  /** A new or empty folder, or that of an earlier sweep, whose runs are kept. By default, a new one under `runs/`. */
  out?: string;
  /** How many runs are under way at once. By default one for each core or, with `redis`, 64. */
  workers?: number;
  /** The URL of a Redis server. The runs then go to the machines on which `lockstep worker` serves it. */
  redis?: string;
  /** With `redis`: the seconds for which Redis may be away, or no worker may answer. By default 60. */
  workerTimeout?: number;
}

/** Ways to watch a sweep, and to stop it. */
export interface SweepHooks {
  /** Stops the sweep as Ctrl-C does: local runs save a checkpoint, and the table has what is finished. */
  signal?: AbortSignal;
  /** All input is accepted. Of `total` runs, `done` were finished already. */
  onStart?: (event: { sweep: string; total: number; done: number }) => void;
  /** A run has finished or failed. */
  onRun?: (event: SweepRun & { total: number; done: number }) => void;
  onNotice?: (notice: string) => void;
}

export interface SweepResult {
  /** The sweep's folder. */
  sweep: string;
  settings: SettingResult[];
  /** Numbers of runs. */
  finished: number;
  failed: number;
  unfinished: number;
}

const MOST_WORKERS = 1024;
const JOBS_IN_QUEUE = 64;

const hook = z.custom((value) => typeof value === "function", { error: "must be a function" }).optional();
const hooksSchema = z.strictObject({
  signal: z.instanceof(AbortSignal, { error: "must be an AbortSignal" }).optional(),
  onStart: hook,
  onRun: hook,
  onNotice: hook,
} satisfies Record<keyof SweepHooks, z.ZodType>);
const schema = z.strictObject({
  out: z.string().min(1, { error: "must be a folder's path" }).optional(),
  workers: count.max(MOST_WORKERS).optional(),
  workerTimeout: workerOptionsSchema.shape.workerTimeout,
  // The queue checks it, with messages that leave out the password.
  redis: z.custom<string>().optional(),
});

/**
 * Trains every setting with every seed, and writes one table and one report. Bad input leaves no folder. A run that
 * fails does not stop the others: see `failed` in the result.
 */
export function sweep(config: SweepConfig, options?: SweepOptions, hooks: SweepHooks = {}): Promise<SweepResult> {
  return startSweep(config, options, hooks);
}

/** Goes on with the runs of a sweep that are unfinished, and tries those that failed again. */
export async function resumeSweep(
  folder: string,
  options?: Omit<SweepOptions, "out">,
  hooks: SweepHooks = {},
): Promise<SweepResult> {
  const given = parseOptions("resumeSweep", schema.omit({ out: true }), options);
  const { config, seeds, settings } = readManifest(folder);
  const entries = settings.map(({ name, environment, options }) => [name, { ...options, environment }] as const);
  if (config && existsSync(config.file) && digestOf([config.file]) !== config.digest) {
    hooks.onNotice?.(
      `${config.file} has changed, and the sweep goes on as it was. ` +
        "To take the changes in, give `lockstep sweep` that file, with this folder as --out.",
    );
  }
  return startSweep({ seeds, settings: Object.fromEntries(entries) }, { ...given, out: folder }, hooks, config);
}

/** What a sweep keeps of its config file, to notice a change. A pipe cannot be read again. */
export function describeConfigFile(file: string): Manifest["config"] {
  return statSync(file).isFile() ? { file: resolve(file), digest: digestOf([file]) } : undefined;
}

/** {@link sweep}, for a config that may have come from a file. */
export async function startSweep(
  given: SweepConfig,
  options: SweepOptions | undefined,
  hooks: SweepHooks,
  config?: Manifest["config"],
): Promise<SweepResult> {
  parseOptions("sweep: the hooks", hooksSchema, hooks);
  const { out, redis, workers, workerTimeout } = parseOptions("sweep", schema, options);
  if (out !== undefined) checkUsable(out);
  const plan = await planSweep(given);
  const stopper = new AbortController();
  setMaxListeners(0, stopper.signal);
  const stop = (): void => stopper.abort();
  if (hooks.signal?.aborted) stop();
  hooks.signal?.addEventListener("abort", stop);
  return withCleanup(async (later) => {
    later(() => hooks.signal?.removeEventListener("abort", stop));
    const { signal } = stopper;
    const runner =
      redis === undefined
        ? localPlace(signal)
        : await (await import("./queued.js")).openQueue(plan, { redis, workerTimeout, signal });
    later(() => runner.close());
    const { run: folder, removeIfEmpty } = createRunFolder(out, `${plan.settings[0].resolved.id}-sweep`);
    later(removeIfEmpty);
    later(await lockRun(folder));
    const earlier = isSweep(folder) ? readManifest(folder) : undefined;
    const manifest = { ...place(folder, plan, earlier, (notice) => hooks.onNotice?.(notice)), config };
    clearDrafts(folder);
    writeManifest(folder, manifest);
    const lanes = workers ?? (redis === undefined ? availableParallelism() : JOBS_IN_QUEUE);
    const errors = new Map<string, string>();
    const faults = await work({ folder, manifest, runner, lanes, stopper, hooks, errors });
    const result = conclude(folder, manifest, errors);
    if (faults.length > 0) throw faults[0];
    return result;
  });
}

interface Work {
  readonly folder: string;
  readonly manifest: Manifest;
  readonly runner: RunPlace;
  readonly lanes: number;
  readonly stopper: AbortController;
  readonly hooks: SweepHooks;
  /** Filled with the reason of each run that fails, by its folder. */
  readonly errors: Map<string, string>;
}

/** Does the runs that are left. Returns the faults that are no run's own, of which the first stops the rest. */
async function work({ folder, manifest, runner, lanes, stopper, hooks, errors }: Work): Promise<unknown[]> {
  // Seed by seed, so that a sweep that is cut short has something of every setting.
  const all = manifest.seeds.flatMap((seed) =>
    manifest.settings.map((setting) => ({ setting, seed, run: runFolder(folder, setting, seed) })),
  );
  const left = all.filter(({ run }) => !finalOutcome(run));
  const total = all.length;
  let done = total - left.length;
  hooks.onStart?.({ sweep: folder, total, done });
  const pending = left.values();
  const faults: unknown[] = [];
  async function lane(): Promise<void> {
    for (const { setting, seed, run } of pending) {
      if (stopper.signal.aborted) return;
      const failure = await runner.run({
        environment: setting.environment,
        options: { ...setting.options, seed },
        run,
      });
      if (failure !== undefined) errors.set(run, failure);
      const state = readRun(setting.name, seed, run, errors.get(run));
      if (state.status !== "unfinished") hooks.onRun?.({ ...state, total, done: ++done });
    }
  }
  function fail(fault: unknown): void {
    faults.push(fault);
    stopper.abort();
  }
  await Promise.all(Array.from({ length: Math.min(lanes, left.length) }, () => lane().catch(fail)));
  return faults;
}

function conclude(folder: string, manifest: Manifest, errors: ReadonlyMap<string, string>): SweepResult {
  const settings = readResults(folder, manifest, errors);
  writeWhole(join(folder, TABLE_FILE), csvOf(settings));
  writeWhole(join(folder, REPORT_FILE), sweepPage(settings));
  const counts = { finished: 0, failed: 0, unfinished: 0 };
  for (const { status } of settings.flatMap(({ runs }) => runs)) counts[status]++;
  return { sweep: folder, settings, ...counts };
}
