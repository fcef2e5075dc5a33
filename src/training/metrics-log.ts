import { appendFileSync } from "node:fs";
import { writing } from "./files.js";

/** A CSV file of numbers. Each row is on disk at once, so a run that dies keeps its log. */
export class MetricsLog {
  private readonly columns: string[] = [];

  constructor(private readonly file: string) {
    this.append("");
  }

  /** The first row's names are the header. A value that is not finite leaves its cell empty. */
  add(row: Readonly<Record<string, number>>): void {
    if (this.columns.length === 0) {
      this.columns.push(...Object.keys(row));
      this.append(`${this.columns.join(",")}\n`);
    }
    this.append(`${this.columns.map((name) => cell(row[name])).join(",")}\n`);
  }

  private append(text: string): void {
    writing(this.file, () => {
      appendFileSync(this.file, text);
    });
  }
}

function cell(value: number): string {
  if (!Number.isFinite(value)) return "";
  return String(Number.isInteger(value) ? value : Number(value.toPrecision(7)));
}
