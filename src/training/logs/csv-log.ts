import { appendTo, flush, writeWhole } from "../files.js";
import { type Row, type Table, formatRow, readTable } from "./table.js";

/** A CSV file of numbers. Each row is in the file at once, so a run that dies keeps its log. */
export class CsvLog {
  private columns: readonly string[] = [];
  /** The `steps` of the last row. */
  private last = 0;

  constructor(private readonly file: string) {}

  /** The first row's names are the header. A name that comes later gets a column that is empty until then. */
  add(row: Row): void {
    const isFirst = this.columns.length === 0;
    const added = Object.keys(row).filter((name) => !this.columns.includes(name));
    this.columns = [...this.columns, ...added];
    if (!isFirst && added.length > 0) {
      const rows = readTable(this.file).rows.map((cells) => formatRow([...cells, ...added.map(() => NaN)]));
      writeWhole(this.file, `${this.columns.join(",")}\n${rows.join("")}`);
    }
    const line = formatRow(this.columns.map((name) => row[name]));
    appendTo(this.file, isFirst ? `${this.columns.join(",")}\n${line}` : line);
    this.last = row.steps;
  }

  /** Puts the rows so far on the disk, and returns the position for {@link rewind}. */
  mark(): number {
    if (this.last > 0) flush(this.file);
    return this.last;
  }

  /**
   * Drops the rows after a mark, and tells whether the marked row was there. It goes by steps and not by bytes, which
   * an editor may have moved.
   */
  rewind(mark: number): boolean {
    const { columns, rows }: Table = mark > 0 ? readTable(this.file) : { columns: [], rows: [] };
    const kept = rows.filter(([steps]) => steps <= mark);
    this.columns = kept.length > 0 ? columns : [];
    this.last = kept.length > 0 ? kept[kept.length - 1][0] : 0;
    writeWhole(this.file, kept.length > 0 ? `${columns.join(",")}\n${kept.map(formatRow).join("")}` : "");
    return this.last === mark;
  }
}
