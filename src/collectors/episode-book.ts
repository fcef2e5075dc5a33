import { type Copies, MAX_COPIES } from "../envs/copies.js";
import type { Core } from "../envs/core.js";
import type { Store } from "../envs/store.js";
import { Tensor } from "../tensordict/tensor.js";

/** The episodes that ended in a batch, by the environment's own rewards and steps. The means are NaN if none did. */
export interface EpisodeSummary {
  readonly count: number;
  readonly meanReturn: number;
  readonly meanLength: number;
}

/** Numbers a collector's episodes, and sums up those that end. */
export class EpisodeBook {
  /** Copy i's episode k has the id k * 1,000,000 + i. */
  readonly ids: Tensor<"float64">;
  /** If set, it gets the step, the return and the length of each episode that ends, for {@link summarize}. */
  log?: number[];
  private readonly sums = { count: 0, returns: 0, lengths: 0 };

  constructor(
    private readonly core: Core,
    store: Store,
  ) {
    const ids = new Tensor(
      Float64Array.from(core.all, (copy) => core.firstCopy + copy),
      [core.numEnvs],
      "float64",
    );
    this.ids = store.addRows(["collector", "traj_ids"], ids);
  }

  get summary(): EpisodeSummary {
    return summaryOf(this.sums);
  }

  clearSummary(): void {
    Object.assign(this.sums, { count: 0, returns: 0, lengths: 0 });
  }

  /** The episodes of `copies` have ended at this step of the batch, and are about to be reset. */
  end(copies: Copies, step: number): void {
    const { episodeReturn, episodeLength } = this.core;
    const { sums, log } = this;
    sums.count += copies.length;
    for (const i of copies) {
      sums.returns += episodeReturn[i];
      sums.lengths += episodeLength[i];
      log?.push(step, episodeReturn[i], episodeLength[i]);
    }
    this.abandon(copies);
  }

  /** The episodes of `copies` are given up, and count for nothing. */
  abandon(copies: Copies): void {
    const ids = this.ids.data;
    for (const i of copies) ids[i] += MAX_COPIES;
  }
}

/** The summary of the logs of neighbouring shards. It adds in the order of one book of all copies, and so rounds alike. */
export function summarize(logs: readonly ArrayLike<number>[]): EpisodeSummary {
  const sums = { count: 0, returns: 0, lengths: 0 };
  const cursors = logs.map(() => 0);
  for (let step = 0; logs.some((log, k) => cursors[k] < log.length); step++) {
    logs.forEach((log, k) => {
      for (; cursors[k] < log.length && !(log[cursors[k]] > step); cursors[k] += 3) {
        sums.count++;
        sums.returns += log[cursors[k] + 1];
        sums.lengths += log[cursors[k] + 2];
      }
    });
  }
  return summaryOf(sums);
}

function summaryOf({ count, returns, lengths }: Record<"count" | "returns" | "lengths", number>): EpisodeSummary {
  return { count, meanReturn: returns / count, meanLength: lengths / count };
}
