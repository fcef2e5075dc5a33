import type { Copies } from "../envs/copies.js";
import type { Core } from "../envs/core.js";
import type { EnvOptions } from "../envs/description.js";
import type { FixedParams, Param } from "../envs/params.js";
import type { Bridge, Ticket } from "./bridge.js";
import type { EnvHost, Report } from "./env-host.js";
import { type Move, TASKS, createExchange, movesOf } from "./exchange.js";
import type { WorkerOptions } from "./options.js";
import type { Shard } from "./shards.js";

/** What a worker makes its environment from. */
export interface EnvPlan {
  /** A built-in id, a path, a `module:name` or a `py:` name. */
  readonly entry: string;
  readonly id?: string;
  readonly firstCopy: number;
  readonly options: EnvOptions;
  readonly fixed?: FixedParams;
  readonly threads?: WorkerOptions;
}

/** What the program of an environment's worker offers. */
export type HostMethods = Omit<EnvHost, "run" | "report"> & { open(plan: EnvPlan): Promise<Report> };

interface Member extends Shard {
  readonly chosen: Uint8Array;
  readonly inward: readonly Move[];
  readonly outward: readonly Move[];
}

/** A parameter that is no number, and so cannot lie in shared memory, with the values that the workers have. */
interface Setting {
  readonly name: string;
  readonly column: readonly Param[];
  sent: Param[];
}

/** The caller's side of an environment's workers: it hands each the rows of its shard, and takes the results back. */
export class Crew {
  private members: Member[] = [];
  private settings: Setting[] = [];
  /** The workers that the current task concerns. */
  private readonly active: number[] = [];

  constructor(
    readonly bridge: Bridge<HostMethods>,
    readonly shards: readonly Shard[],
  ) {}

  /** Shares memory with each worker for the buffers of `core`. */
  attach(core: Core): void {
    const { bridge, shards } = this;
    const exchanges = shards.map(({ numEnvs }) => createExchange(core, numEnvs));
    this.members = exchanges.map((exchange, k) => ({
      ...shards[k],
      chosen: exchange.chosen,
      ...movesOf(exchange, core, shards[k].firstCopy),
    }));
    this.settings = Object.entries(core.params.columns).flatMap(([name, column]) =>
      Array.isArray(column) ? [{ name, column, sent: [...column] }] : [],
    );
    bridge.waitAll(exchanges.map((exchange, k) => bridge.post(k, "attach", exchange)));
  }

  /** Runs a task on `copies`, in all their workers at once. */
  run(task: number, copies: Copies): void {
    const { members, active } = this;
    this.choose(copies);
    this.bridge.run(active, task);
    if (task >= TASKS.firstPainting) return;
    for (const k of active) for (const { shared, own } of members[k].outward) own.set(shared);
  }

  /** Makes a call in each worker that has any of `copies`, with the numbers that they have there. */
  callFor<T>(copies: Copies, post: (worker: number, own: Copies) => Ticket<T>): T[] {
    this.choose(copies);
    const tickets = this.active.map((k) => {
      const { firstCopy, numEnvs } = this.shards[k];
      const own = copies.map((copy) => copy - firstCopy).filter((copy) => copy >= 0 && copy < numEnvs);
      return post(k, own);
    });
    return this.bridge.waitAll(tickets);
  }

  close(): void {
    this.bridge.close((k) => this.bridge.post(k, "close"));
  }

  /** Marks `copies`, and brings their workers' actions and parameters up to date. */
  private choose(copies: Copies): void {
    const { members, active } = this;
    for (const setting of this.settings) this.send(setting);
    let count = 0;
    for (let k = 0, at = 0; at < copies.length; k++) {
      const { firstCopy, numEnvs, chosen, inward } = members[k];
      const end = firstCopy + numEnvs;
      if (copies[at] >= end) continue;
      active[count++] = k;
      chosen.fill(0);
      for (; at < copies.length && copies[at] < end; at++) chosen[copies[at] - firstCopy] = 1;
      for (const { shared, own } of inward) shared.set(own);
    }
    if (active.length > count) active.length = count;
  }

  private send(setting: Setting): void {
    const { bridge, shards } = this;
    const { name, column, sent } = setting;
    let same = 0;
    while (same < column.length && column[same] === sent[same]) same++;
    if (same === column.length) return;
    const part = ({ firstCopy, numEnvs }: Shard): Param[] => column.slice(firstCopy, firstCopy + numEnvs);
    bridge.waitAll(shards.map((shard, k) => bridge.post(k, "setParams", { [name]: part(shard) })));
    setting.sent = [...column];
  }
}
