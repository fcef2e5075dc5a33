import { rmSync } from "node:fs";
import { join } from "node:path";
import { EVALUATIONS_FILE, METRICS_FILE } from "../run-folder.js";
import { CsvLog } from "./csv-log.js";
import { EventLog, type EventMark } from "./event-log.js";
import type { Row } from "./table.js";

/** Where each log stood. */
export interface LogMarks {
  metrics: number;
  evaluations: number;
  events: EventMark;
}

/** All the logs of a run. */
export class RunLogs {
  /** Whether all that was logged before the marks is still there. */
  readonly isComplete: boolean;
  private readonly metrics: CsvLog;
  private readonly evaluations: CsvLog;
  private readonly events: EventLog;

  /** Takes the logs back to `marks`, which were taken at `steps`. */
  constructor(run: string, steps: number, marks: LogMarks = { metrics: 0, evaluations: 0, events: {} }) {
    this.metrics = new CsvLog(join(run, METRICS_FILE));
    this.evaluations = new CsvLog(join(run, EVALUATIONS_FILE));
    this.isComplete = this.metrics.rewind(marks.metrics);
    if (marks.evaluations === 0) rmSync(join(run, EVALUATIONS_FILE), { force: true });
    else if (!this.evaluations.rewind(marks.evaluations)) this.isComplete = false;
    this.events = new EventLog(run, steps, marks.events);
  }

  addMetrics(row: Row): void {
    this.metrics.add(row);
    this.events.add("train", row);
  }

  addEvaluation(row: Row): void {
    this.evaluations.add(row);
    this.events.add("evaluation", row);
  }

  mark(): LogMarks {
    return { metrics: this.metrics.mark(), evaluations: this.evaluations.mark(), events: this.events.mark() };
  }
}
