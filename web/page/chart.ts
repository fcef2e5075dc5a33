import { byId, formatCompact } from "./dom.js";

const MOST_POINTS = 600;
const REDRAW_MILLISECONDS = 150;
const brief = (value: number): string =>
  value !== 0 && Math.abs(value) < 1e-3 ? value.toExponential(1) : formatCompact(value);

/** A curve over a run's steps. The figure holds a polyline in a box of 100 by 100, and labels for its corners. */
export class Chart {
  private readonly figure: HTMLElement;
  private points: [steps: number, value: number][] = [];
  private pending?: ReturnType<typeof setTimeout>;

  constructor(id: string) {
    this.figure = byId(id, HTMLElement);
  }

  clear(): void {
    this.points = [];
    this.draw(NaN);
  }

  add(steps: number, value: number, totalSteps: number): void {
    if (Number.isFinite(value)) this.points.push([steps, value]);
    if (this.points.length > MOST_POINTS) this.points = this.points.filter((_, k) => k % 2 === 0);
    this.pending ??= setTimeout(() => this.draw(totalSteps), REDRAW_MILLISECONDS);
  }

  private draw(totalSteps: number): void {
    clearTimeout(this.pending);
    this.pending = undefined;
    const values = this.points.map(([, value]) => value);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    const places = this.points.map(
      ([steps, value]) => `${(100 * steps) / totalSteps},${100 - (100 * (value - low)) / (high - low || 1)}`,
    );
    this.figure.querySelector("polyline")?.setAttribute("points", places.join(" "));
    const labels = { high: brief(high), low: brief(low), end: `${formatCompact(totalSteps)} steps` };
    for (const [name, text] of Object.entries(labels)) this.figure.querySelector(`.${name}`)?.replaceChildren(text);
  }
}
