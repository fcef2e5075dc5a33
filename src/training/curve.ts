import type { EpisodeSummary } from "../collectors/episode-book.js";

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
  /** The fewest of the latest batches that hold 100 episodes. */
  private readonly recent: CurvePoint[] = [];
  private batchesPerPoint = 1;
  /** How many more batches the last point takes. */
  private room = 0;

  /** The mean return of about the last 100 episodes, or NaN before the first ends. */
  get recentReturn(): number {
    return this.recent.length > 0 ? merge(this.recent).meanReturn : NaN;
  }

  add(step: number, { count, meanReturn }: EpisodeSummary): void {
    if (count === 0) return;
    const point = { step, episodes: count, meanReturn };
    this.recent.push(point);
    while (merge(this.recent).episodes - this.recent[0].episodes >= RECENT_EPISODES) this.recent.shift();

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

function merge(points: readonly CurvePoint[]): CurvePoint {
  const episodes = points.reduce((sum, point) => sum + point.episodes, 0);
  const total = points.reduce((sum, point) => sum + point.episodes * point.meanReturn, 0);
  return { step: points[points.length - 1].step, episodes, meanReturn: total / episodes };
}
