import type { EpisodeSummary } from "../collectors/collector.js";

/** The episodes that ended after the previous point and by `step`. */
export interface CurvePoint {
  step: number;
  episodes: number;
  meanReturn: number;
}

const MOST_POINTS = 400;
const RECENT_EPISODES = 100;

/** A learning curve of bounded size: when it is full, neighbouring points merge. */
export class Curve {
  points: CurvePoint[] = [];
  /** A moving average over about the last 100 episodes, or NaN before the first ends. */
  recentReturn = NaN;
  private episodes = 0;
  private batchesPerPoint = 1;
  /** How many more batches the last point takes. */
  private room = 0;

  add(step: number, { count, meanReturn }: EpisodeSummary): void {
    if (count === 0) return;
    this.episodes += count;
    const weight = count / Math.min(this.episodes, RECENT_EPISODES);
    this.recentReturn = weight >= 1 ? meanReturn : this.recentReturn + weight * (meanReturn - this.recentReturn);

    const point = { step, episodes: count, meanReturn };
    if (this.room > 0) {
      this.points.push(merge([...this.points.splice(-1), point]));
      this.room--;
      return;
    }
    if (this.points.length === MOST_POINTS) {
      this.points = Array.from({ length: MOST_POINTS / 2 }, (_, k) => merge(this.points.slice(2 * k, 2 * k + 2)));
      this.batchesPerPoint *= 2;
    }
    this.points.push(point);
    this.room = this.batchesPerPoint - 1;
  }
}

function merge([first, second]: CurvePoint[]): CurvePoint {
  const episodes = first.episodes + second.episodes;
  const meanReturn = (first.meanReturn * first.episodes + second.meanReturn * second.episodes) / episodes;
  return { step: second.step, episodes, meanReturn };
}
