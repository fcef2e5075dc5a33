import { Bridge, type Ticket } from "../parallel/bridge.js";
import { describeShard } from "../parallel/shards.js";
import { type WorkerMessage, fromWorkerMessage, toWorkerMessage } from "../tensordict/message.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import type { CollectionPlan, Transport, Weights } from "./contract.js";

/** What the program of a collector's worker offers. */
export interface ShardMethods {
  /** @param closing - One shared word. Once it is set, a batch ends after its current step. */
  open(plan: CollectionPlan, shard: number, closing: Int32Array): Promise<void>;
  /** Without weights, those of the last call hold. */
  run(order: WorkerMessage, weights?: { version: number; values: WorkerMessage }): WorkerMessage;
  close(): void;
}

/** A worker thread for each shard. */
export class ThreadTransport implements Transport {
  readonly keepsState = true;
  private readonly closing = new Int32Array(new SharedArrayBuffer(4));
  /** The version of the weights that each worker has. */
  private readonly versions: number[] = [];

  static async open(
    plan: CollectionPlan,
    { workerTimeout, signal }: { workerTimeout?: number; signal?: AbortSignal },
  ): Promise<Transport> {
    const names = plan.shards.map((shard, k) => `Worker ${k} (${describeShard(shard)})`);
    const bridge = new Bridge<ShardMethods>({ program: "scaling/shard-worker.js", names, timeout: workerTimeout });
    const transport = new ThreadTransport(bridge);
    const abort = (): void => bridge.close();
    signal?.addEventListener("abort", abort);
    try {
      await bridge.started(names.map((_, k) => bridge.post(k, "open", plan, k, transport.closing)));
      return transport;
    } catch (error) {
      await transport.close().catch(() => undefined);
      throw signal?.aborted ? signal.reason : error;
    } finally {
      signal?.removeEventListener("abort", abort);
    }
  }

  private constructor(private readonly bridge: Bridge<ShardMethods>) {}

  run(shard: number, order: TensorDict, weights: Weights): { sent: Promise<void>; delivery: Promise<TensorDict> } {
    const ticket = this.post(shard, order, weights);
    return { sent: Promise.resolve(), delivery: this.bridge.result(ticket).then(fromWorkerMessage) };
  }

  runAll(orders: readonly TensorDict[], weights: Weights): TensorDict[] {
    return this.bridge.waitAll(orders.map((order, shard) => this.post(shard, order, weights))).map(fromWorkerMessage);
  }

  /** The threads have ended when it returns. */
  close(): Promise<void> {
    return new Promise((resolve) => {
      Atomics.store(this.closing, 0, 1);
      this.bridge.close((k) => this.bridge.post(k, "close"));
      resolve();
    });
  }

  private post(shard: number, order: TensorDict, { version, values }: Weights): Ticket<WorkerMessage> {
    const fresh = this.versions[shard] === version ? undefined : { version, values: toWorkerMessage(values) };
    this.versions[shard] = version;
    return this.bridge.post(shard, "run", toWorkerMessage(order), fresh);
  }
}
