import { InputError } from "../checks/errors.js";
import type { Copies } from "../envs/copies.js";
import { type EnvOptions, SETUP } from "../envs/description.js";
import { receiveDescription } from "../envs/description-json.js";
import { Env } from "../envs/env.js";
import { joinSnapshots, sliceSnapshot } from "../envs/snapshot-parts.js";
import { NO_HINTS, type ResetHints } from "../envs/stage.js";
import type { Remote } from "../envs/store.js";
import { type Path, formatKey } from "../tensordict/key.js";
import { fromWorkerMessage, toWorkerMessage } from "../tensordict/message.js";
import { isList } from "../tensordict/tensor.js";
import { Bridge } from "./bridge.js";
import { Crew, type EnvPlan, type HostMethods } from "./crew.js";
import type { Report } from "./env-host.js";
import { TASKS } from "./exchange.js";
import { RemotePictures } from "./remote-pictures.js";
import { describeShard, shardOptions, splitCopies } from "./shards.js";

/**
 * An environment whose rules run in worker threads. All else stays with the caller: the checks, the time limit, the
 * streams that actions are sampled from, and any transforms. Its snapshots are those of one that has no workers.
 */
export class WorkerEnv extends Env {
  /** @param program - What each worker runs: it must offer {@link HostMethods}. */
  static async open(
    program: string,
    plan: EnvPlan,
    threads: { workers: number; workerTimeout?: number },
  ): Promise<Env> {
    const { numEnvs = 1, params = {} } = plan.options;
    const where = plan.id ?? plan.entry;
    for (const [name, value] of Object.entries(params)) {
      if (!isList(value) || value.length === numEnvs) continue;
      throw new InputError(`${where}: parameter "${name}" has ${value.length} values, but numEnvs is ${numEnvs}.`);
    }
    const shards = splitCopies(numEnvs, Math.min(threads.workers, numEnvs));
    const whole = shards.map(({ firstCopy, numEnvs }) => ({ firstCopy: plan.firstCopy + firstCopy, numEnvs }));
    const names = whole.map((shard, k) => `Worker ${k} (${describeShard(shard)})`);
    const bridge = new Bridge<HostMethods>({ program, names, timeout: threads.workerTimeout });
    const crew = new Crew(bridge, shards);
    try {
      const opening = shards.map((shard, k) =>
        bridge.post(k, "open", { ...plan, ...whole[k], options: shardOptions(plan.options, shard) }),
      );

      return new WorkerEnv(crew, plan, agreed(where, await bridge.started(opening)));
    } catch (error) {
      crew.close();
      throw error;
    }
  }

  private constructor(
    private readonly crew: Crew,
    { id, firstCopy, options, fixed }: EnvPlan,
    report: Report,
  ) {
    const pictures = report.canRender ? new RemotePictures(crew) : undefined;
    super(receiveDescription(report.description), {
      ...options,
      [SETUP]: { id, firstCopy, pictures, fixed, isRemote: true },
    } as EnvOptions);
    const { store } = this.core;
    crew.attach(this.core);
    if (report.obstacle !== undefined) store.addUnsaved(report.obstacle);
    store.addRemote(remoteState(crew, report.paths, store.paths));
    store.onReseed((seed, copies) => crew.callFor(copies, (k, own) => crew.bridge.post(k, "reseed", seed, own)));
  }

  override close(): void {
    this.crew.close();
  }

  protected resetCopies(copies: Copies, hints: ResetHints): void {
    const { crew } = this;
    if (hints !== NO_HINTS && Object.keys(hints).length > 0)
      crew.callFor(copies, (k) => crew.bridge.post(k, "setHints", hints));
    crew.run(TASKS.reset, copies);
  }

  protected stepCopies(copies: Copies): void {
    this.crew.run(TASKS.step, copies);
  }
}

function agreed(where: string, [first, ...others]: Report[]): Report {
  const specsOf = ({ description }: Report): string => JSON.stringify({ ...description, params: undefined });
  if (others.every((other) => specsOf(other) === specsOf(first))) return first;
  throw new InputError(
    `${where}: its specs differ from worker to worker. They must not depend on numEnvs, or on one copy's parameters.`,
  );
}

/** The part of a snapshot that only the workers have: the rules' state, and the streams that the rules draw from. */
function remoteState({ bridge, shards }: Crew, theirs: readonly Path[], ours: readonly Path[]): Remote {
  const known = new Set(ours.map(formatKey));
  known.delete(formatKey(["copies", "random", "env"]));
  return {
    paths: theirs.filter((path) => !known.has(formatKey(path))),
    save: () => joinSnapshots(bridge.waitAll(shards.map((_, k) => bridge.post(k, "snapshot"))).map(fromWorkerMessage)),
    prepare(saved) {
      const needed = saved.select("version", "id", ...theirs).clone("private");
      const parts = shards.map((shard) => toWorkerMessage(sliceSnapshot(needed, shard)));
      bridge.waitAll(parts.map((part, k) => bridge.post(k, "prepareRestore", part)));
      return () => void bridge.waitAll(shards.map((_, k) => bridge.post(k, "restore")));
    },
  };
}
