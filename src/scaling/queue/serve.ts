import { InputError, messageOf } from "../../checks/errors.js";
import { describeBuild } from "./fingerprints.js";
import { type Handler, JoinedRun, type Workshop } from "./joined-run.js";
import { Link, ignore } from "./link.js";
import { matchModules } from "./names.js";
import { Slots } from "./slots.js";
import * as wire from "./wire.js";

export type { Handler } from "./joined-run.js";

export const DEFAULT_REDIS_TIMEOUT = 60;
const PULSE = 2000;
/** In pulses with no roll call: when a learner that has no connection counts as dead, and when a run as idle. */
const QUIET = { dead: 5, idle: 30 };
const MOST_RUNS = 64;

export interface ServeOptions {
  readonly redis: string;
  /** The files, by absolute path, and the packages that jobs may name. */
  readonly allowed: readonly string[];
  readonly handlers: Readonly<Record<string, Handler>>;
  readonly signal?: AbortSignal;
  /** Jobs at once. By default 1. */
  readonly concurrency?: number;
  /** The seconds for which Redis may be away. */
  readonly redisTimeout?: number;
  readonly log?: (line: string) => void;
}

/** A run that a worker has heard of. */
interface Heard {
  quiet: number;
  answer?: wire.Answer;
  joined?: JoinedRun;
  /** When it was last considered. A refused one is considered again, as files may have been copied since. */
  at: number;
}

/** Takes jobs of every run on this Redis that it has the files for, until the signal comes or Redis stays away. */
export async function serveQueue(options: ServeOptions): Promise<void> {
  const { redis, signal, redisTimeout = DEFAULT_REDIS_TIMEOUT } = options;
  const build = await describeBuild();
  let link: Link | undefined, server: Server | undefined;
  let stop = ignore;
  try {
    const opened = (link = await Link.open({ redis, patience: redisTimeout, pulse: PULSE, signal }));
    server = new Server(link, build, options);
    await link.promptly(link.listener.subscribe(wire.callChannel(link.database)), signal);
    options.log?.(`The worker on ${wire.SELF} waits for jobs at ${link.name}.`);
    await new Promise<void>((resolve, reject) => {
      [stop, opened.onFailure] = [resolve, reject];
      signal?.addEventListener("abort", stop);
      if (signal?.aborted) resolve();
    });
  } catch (error) {
    if (!signal?.aborted) throw error;
  } finally {
    signal?.removeEventListener("abort", stop);
    await server?.close();
    link?.close();
  }
}

class Server {
  private readonly shop: Workshop;
  private readonly runs = new Map<string, Heard>();
  private readonly leaving = new Set<Promise<void>>();
  private readonly timer = setInterval(() => this.pulse(), PULSE);

  constructor(
    link: Link,
    private readonly build: wire.Build,
    private readonly options: ServeOptions,
  ) {
    const { handlers, concurrency = 1, log = ignore } = options;
    this.shop = { link, handlers, concurrency, slots: new Slots(concurrency), log };
    link.listener.on("message", (_, json) => void this.hear(json).catch(ignore));
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    this.shop.link.listener.removeAllListeners("message");
    for (const run of this.runs.keys()) this.leave(run, false, "the worker stops");
    await Promise.all(this.leaving);
  }

  private async hear(json: string): Promise<void> {
    const call = wire.readMessage(wire.callSchema, json);
    if (!call) return;
    const { run, type } = call;
    if (type === "end") this.leave(run, true, "it has ended");
    if (type === "drop") this.runs.get(run)?.joined?.drop(call.job);
    if (type === "end" || type === "drop") return;
    if (!this.runs.has(run) && this.runs.size >= MOST_RUNS) return;
    const heard = this.runs.get(run) ?? { quiet: 0, at: -Infinity };
    this.runs.set(run, heard);
    heard.quiet = 0;
    if (!heard.joined && performance.now() - heard.at > PULSE) {
      heard.at = Infinity;
      heard.answer = await this.consider(call, heard);
      heard.at = performance.now();
    }
    if (heard.answer) await this.shop.link.client.publish(wire.answerChannel(run), JSON.stringify(heard.answer));
  }

  private async consider(call: { format: number; run: string }, heard: Heard): Promise<wire.Answer | undefined> {
    const { shop, build } = this;
    try {
      checkSame("format of jobs", wire.FORMAT_VERSION, call.format);
      const { learner, needs, build: wanted } = wire.rollCallSchema.parse(call);
      checkSame("version", build.version, wanted.version);
      checkSame("arithmetic", build.kernels, wanted.kernels, "Set LOCKSTEP_KERNELS on both to kernels that both have.");
      checkSame("build of the kernels", build.code, wanted.code);
      const allowed = await matchModules(needs, this.options.allowed);
      if (this.runs.get(call.run) !== heard) return undefined;
      heard.joined = new JoinedRun(shop, call.run, allowed);
      shop.log(`Joined run ${call.run.slice(0, 6)} of ${learner}.`);
      const warning =
        `its Node (${process.version}, ${process.arch}) rounds Math's functions differently from the learner's, ` +
        "so results will not repeat bit for bit. Use the same Node on the same kind of processor.";
      return { type: "here", worker: wire.SELF, warning: build.math === wanted.math ? undefined : warning };
    } catch (error) {
      const reason = messageOf(error);
      if (!heard.answer) shop.log(`This worker stays out of run ${call.run.slice(0, 6)}: ${reason}`);
      return { type: "refused", worker: wire.SELF, reason };
    }
  }

  /** A learner that is busy makes no roll calls, but keeps its connection. Its next call brings the worker back. */
  private pulse(): void {
    const { client } = this.shop.link;
    if (client.status !== "ready") return;
    for (const [run, heard] of this.runs) {
      if (++heard.quiet >= QUIET.idle && !heard.joined?.isBusy) this.leave(run, false, "it is idle");
      else if (heard.quiet >= QUIET.dead) {
        client.pubsub("NUMSUB", wire.answerChannel(run)).then(([, listeners]) => {
          if (listeners === 0 && heard.quiet >= QUIET.dead) this.leave(run, true, "its learner has gone");
        }, ignore);
      }
    }
  }

  private leave(run: string, isOver: boolean, reason: string): void {
    const joined = this.runs.get(run)?.joined;
    this.runs.delete(run);
    if (!joined) return;
    const leaving = joined.leave(isOver).then(() => {
      this.leaving.delete(leaving);
      this.shop.log(`Left run ${run.slice(0, 6)}: ${reason}.`);
    });
    this.leaving.add(leaving);
  }
}

function checkSame(
  what: string,
  own: string | number,
  learners: string | number,
  remedy = "Install the same lockstep-rl on both.",
): void {
  if (own !== learners) throw new InputError(`its ${what} is ${own}, but the learner's is ${learners}. ${remedy}`);
}
