import { stripVTControlCharacters } from "node:util";
import { formatCompact, formatDuration, formatReturn } from "../training/format.js";
import type { TrainProgress } from "../training/hooks.js";

type Progress = Omit<TrainProgress, "stop">;

const BAR_SECONDS = 0.1;
/** Plain lines come after a tenth of the time so far, within these bounds. */
const LINE_SECONDS = { least: 2, most: 60 };
const BAR_WIDTH = { least: 8, most: 30 };

/** Shows a run's progress on standard error: as a bar on a terminal, and elsewhere as a line now and then. */
export class ProgressView {
  private readonly live = process.stderr.isTTY && process.env.TERM !== "dumb";
  private nextAt = 0;
  /** Whether the cursor stands at the end of the bar. */
  private open = false;

  show(progress: Progress): void {
    const { steps, totalSteps, seconds } = progress;
    if (seconds < this.nextAt && steps < totalSteps) return;
    if (this.live) {
      // The line must not wrap, even with the ^C that a terminal echoes.
      process.stderr.write(`\r${barLine(progress, (process.stderr.columns || 80) - 3)}\x1b[K`);
      this.open = true;
      this.nextAt = seconds + BAR_SECONDS;
    } else {
      process.stderr.write(`${Object.values(fieldsOf(progress)).join("  ")}\n`);
      this.nextAt = seconds + Math.min(Math.max(seconds / 10, LINE_SECONDS.least), LINE_SECONDS.most);
    }
  }

  /** Prints a line of its own, in the bar's place. The bar comes back with the next batch. */
  say(line: string): void {
    process.stderr.write(`${this.open ? "\r\x1b[K" : ""}${stripVTControlCharacters(line)}\n`);
    if (this.open) this.nextAt = 0;
    this.open = false;
  }

  /** Leaves the bar as it stands, so that what follows starts a line. */
  close(): void {
    if (this.open) process.stderr.write("\n");
    this.open = false;
  }
}

/** The bar with as many of its figures as fit in `width` columns. */
export function barLine(progress: Progress, width: number): string {
  const { percent, steps, reward, speed, left } = fieldsOf(progress);
  const choices = [
    [percent, steps, reward, speed, left],
    [percent, reward, speed, left],
    [percent, reward, left],
  ];
  for (const fields of choices) {
    const text = fields.join("  ");
    const size = Math.min(width - text.length - 1, BAR_WIDTH.most);
    if (size < BAR_WIDTH.least) continue;
    const filled = Math.floor((size * progress.steps) / progress.totalSteps);
    return `${"█".repeat(filled)}${"░".repeat(size - filled)} ${text}`;
  }
  return `${percent}  ${reward}`.slice(0, width);
}

/** Padded, so that the figures stay in their columns. */
function fieldsOf({ steps, totalSteps, seconds, recentReturn }: Progress) {
  return {
    percent: `${Math.floor((100 * steps) / totalSteps)}%`.padStart(4),
    steps: `${formatCompact(steps).padStart(5)}/${formatCompact(totalSteps)}`,
    reward: `return ${formatReturn(recentReturn).padEnd(6)}`,
    speed: `${formatCompact(steps / seconds).padStart(5)} steps/s`,
    left: `${formatDuration((seconds * (totalSteps - steps)) / steps).padStart(7)} left`,
  };
}
