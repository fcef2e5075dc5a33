import { existsSync } from "node:fs";
import { InputError } from "../../checks/errors.js";
import { show } from "../../checks/words.js";
import { readText } from "../../files/read.js";

/** Numbers by name. NaN stands for none. */
export type Row = Readonly<Record<string, number>>;

/** A log of numbers. Its first column is `steps`. */
export interface Table {
  readonly columns: readonly string[];
  readonly rows: readonly (readonly number[])[];
}

const MOST_MEGABYTES = 500;
const NAME = /^[a-z]\w*$/i;
const NUMBER = /^[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?$/i;

/** A line of CSV. A value that is not finite leaves its cell empty. */
export function formatRow(values: readonly number[]): string {
  const cell = (value: number): number => (Number.isInteger(value) ? value : Number(value.toPrecision(7)));
  return `${values.map((value) => (Number.isFinite(value) ? cell(value) : "")).join(",")}\n`;
}

/** Reads a log, also one that is being written, or that a spreadsheet has saved. A missing file has no rows. */
export function readTable(file: string): Table {
  const lines = existsSync(file) ? readText(file, MOST_MEGABYTES).split("\n") : [];
  const first = lines.findIndex((line) => /^\s*"?steps"?\s*[,;\t]/.test(line));
  const refuse = (at: number, reason: string): InputError =>
    new InputError(`${file}, line ${at + 1}: ${reason}. Correct it, or copy the file again.`);
  if (first < 0) {
    if (lines.slice(0, -1).some((line) => line.trim())) throw refuse(0, 'the header must open with "steps,"');
    return { columns: [], rows: [] };
  }
  const separator = /[,;\t]/.exec(lines[first].trimStart())?.[0] ?? ",";
  const cellsOf = (line: string): string[] =>
    line.split(separator).map((cell) => cell.trim().replace(/^"(.*)"$/, "$1"));
  const columns = cellsOf(lines[first]);
  while (columns.at(-1) === "") columns.pop();
  const odd = columns.find((name) => !NAME.test(name));
  if (odd !== undefined) throw refuse(first, `a column's name must be one word, but got ${show(odd)}`);

  const rows: number[][] = [];
  let lastStep = 0;
  for (let at = first + 1; at < lines.length; at++) {
    const cells = cellsOf(lines[at]);
    // A write that was cut short leaves part of a line at the end.
    const isCut = at === lines.length - 1 && (cells.length < columns.length || /[-+e]$/.test(lines[at]));
    if (isCut || cells.every((cell) => cell === "")) continue;
    if (cells.length < columns.length || cells.slice(columns.length).some(Boolean)) {
      throw refuse(at, `expected ${columns.length} cells, but got ${cells.length}`);
    }
    const row = columns.map((name, k) => {
      // Semicolons between cells go with decimal commas.
      const text = separator === ";" ? cells[k].replace(",", ".") : cells[k];
      if (NUMBER.test(text)) return Number(text);
      if (k > 0 && /^(?:nan)?$/i.test(text)) return NaN;
      throw refuse(at, `"${name}" must be a number, but got ${show(cells[k])}`);
    });
    if (!Number.isInteger(row[0]) || row[0] <= lastStep) {
      throw refuse(at, `"steps" must be a whole number above the last, but got ${show(cells[0])}`);
    }
    rows.push(row);
    [lastStep] = row;
  }
  return { columns, rows };
}
