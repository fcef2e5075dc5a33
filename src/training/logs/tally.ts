import type { EpisodeSummary } from "../../collectors/episode-book.js";
import type { Row } from "./table.js";

const RECENT_EPISODES = 100;

interface Sum {
  total: number;
  count: number;
}

/** Plain data, for a checkpoint. */
export interface TallyState {
  /** Since the last row. */
  batches: number;
  returns: Sum;
  lengths: Sum;
  metrics: Record<string, Sum | undefined>;
  /** The returns of the fewest of the latest batches that hold 100 episodes. */
  recent: Sum[];
}

const none = (): Sum => ({ total: 0, count: 0 });
const meanOf = ({ total, count }: Sum): number => total / count;

/** Sums up batches between two rows of the log. */
export class Tally {
  /** The mean return of about the last 100 episodes, or NaN before the first ends. */
  recentReturn = NaN;

  constructor(readonly state: TallyState = { batches: 0, returns: none(), lengths: none(), metrics: {}, recent: [] }) {
    this.trimRecent();
  }

  /** A metric that is NaN, as it is for an update with no gradient step, counts for nothing. */
  add({ count, meanReturn, meanLength }: EpisodeSummary, metrics: Row): void {
    const { state } = this;
    state.batches++;
    for (const name in metrics) {
      const sum = (state.metrics[name] ??= none());
      if (!Number.isNaN(metrics[name])) include(sum, metrics[name], 1);
    }
    if (count === 0) return;
    include(state.returns, meanReturn, count);
    include(state.lengths, meanLength, count);
    state.recent.push({ total: meanReturn * count, count });
    this.trimRecent();
  }

  /** The means since the last call. */
  take(): Row {
    const { returns, lengths, metrics } = this.state;
    Object.assign(this.state, { batches: 0, returns: none(), lengths: none(), metrics: {} });
    const means = Object.entries(metrics).map(([name, sum = none()]) => [name, meanOf(sum)] as const);
    const episodes = { episodes: returns.count, meanReturn: meanOf(returns), meanLength: meanOf(lengths) };
    return { ...episodes, ...Object.fromEntries(means) };
  }

  private trimRecent(): void {
    const { recent } = this.state;
    const sum = none();
    let from = recent.length;
    while (from > 0 && sum.count < RECENT_EPISODES) {
      const { total, count } = recent[--from];
      sum.total += total;
      sum.count += count;
    }
    recent.splice(0, from);
    this.recentReturn = meanOf(sum);
  }
}

function include(sum: Sum, mean: number, count: number): void {
  sum.total += mean * count;
  sum.count += count;
}
