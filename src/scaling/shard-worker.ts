// The program of each worker thread of a ParallelCollector.
import { moving, serve } from "../parallel/serve.js";
import { fromWorkerMessage, toWorkerMessage } from "../tensordict/message.js";
import type { Weights } from "./contract.js";
import { ShardRunner } from "./shard-runner.js";
import type { ShardMethods } from "./thread-transport.js";

let runner: ShardRunner | undefined;
let weights: Weights | undefined;

await serve<ShardMethods>({
  async open(plan, shard, closing) {
    // A real signal could not fire while a batch holds the thread. The loop of steps reads nothing else of it.
    const signal = {
      get aborted() {
        return Atomics.load(closing, 0) !== 0;
      },
    } as AbortSignal;
    runner = await ShardRunner.create(plan, shard, { keepsState: true, signal });
  },
  run(order, fresh) {
    if (fresh) weights = { version: fresh.version, values: fromWorkerMessage(fresh.values) };
    if (!runner || !weights) throw new Error("The worker has no environment, or no weights.");
    const delivery = toWorkerMessage(runner.run(fromWorkerMessage(order), weights));
    return moving(delivery, [...new Set(delivery.tensors.map(({ data }) => data.buffer as ArrayBuffer))]);
  },
  close: () => runner?.close(),
});
