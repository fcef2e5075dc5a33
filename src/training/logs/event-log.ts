import { readdirSync, rmSync, statSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { appendTo, flush, writing } from "../files.js";
import { encodeScalars, encodeStart } from "./events.js";
import type { Row } from "./table.js";

/** The size of each event file, by its name. */
export type EventMark = Readonly<Record<string, number>>;

const NAME = /^events\.out\.tfevents\.(\d+)\.lockstep$/;

/** Scalars for TensorBoard. Each start of a run has a file of its own, as a reader never goes back in one. */
export class EventLog {
  private readonly file: string;
  private isOpen = false;

  /** Drops all that was written after `mark`, which was taken at `steps`. */
  constructor(
    private readonly run: string,
    private readonly steps: number,
    mark: EventMark,
  ) {
    const names = this.names();
    for (const name of names) {
      const file = join(run, name);
      writing(file, () => {
        if (!Object.hasOwn(mark, name)) rmSync(file);
        else if (statSync(file).size > mark[name]) truncateSync(file, mark[name]);
      });
    }
    // TensorBoard reads files in the order of their names.
    const time = Math.max(Math.floor(Date.now() / 1000), ...names.map((name) => Number(NAME.exec(name)?.[1]) + 1));
    this.file = join(run, `events.out.tfevents.${time}.lockstep`);
  }

  /** Logs each finite number of a row as `group/name`. */
  add(group: string, { steps, ...values }: Row): void {
    const finite = Object.entries(values).filter(([, value]) => Number.isFinite(value));
    const scalars = finite.map(([name, value]) => [`${group}/${name}`, value] as const);
    if (!this.isOpen) appendTo(this.file, encodeStart(Math.min(this.steps + 1, steps)));
    this.isOpen = true;
    appendTo(this.file, encodeScalars(steps, scalars));
  }

  /** Puts the events so far on the disk. */
  mark(): EventMark {
    if (this.isOpen) flush(this.file);
    return Object.fromEntries(this.names().map((name) => [name, statSync(join(this.run, name)).size]));
  }

  private names(): string[] {
    return readdirSync(this.run).filter((name) => NAME.test(name));
  }
}
