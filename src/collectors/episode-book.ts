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
    const { count, returns, lengths } = this.sums;
    return { count, meanReturn: returns / count, meanLength: lengths / count };
  }

  clearSummary(): void {
    Object.assign(this.sums, { count: 0, returns: 0, lengths: 0 });
  }

  /** The episodes of `copies` have ended, and are about to be reset. */
  end(copies: Copies): void {
    const { episodeReturn, episodeLength } = this.core;
    const { sums } = this;
    sums.count += copies.length;
    for (const i of copies) {
      sums.returns += episodeReturn[i];
      sums.lengths += episodeLength[i];
    }
    this.abandon(copies);
  }

  /** The episodes of `copies` are given up, and count for nothing. */
  abandon(copies: Copies): void {
    const ids = this.ids.data;
    for (const i of copies) ids[i] += MAX_COPIES;
  }
}
