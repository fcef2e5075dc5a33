// Tables as spreadsheets save them: any separator, decimal commas, empty rows, and a title above the header.
import { InputError, messageOf } from "../checks/errors.js";
import { show } from "../checks/words.js";

/** An empty cell is undefined. */
export type Cell = number | boolean | string | undefined;

interface Row<T> {
  /** As a spreadsheet counts them, from 1. */
  readonly number: number;
  readonly cells: T[];
}

export interface Sheet<T = Cell> {
  readonly header: string[];
  readonly rows: Row<T>[];
}

const SEPARATORS = [";", "\t", ",", "|"];
const NUMBER = /^[-+]?(?:\d[\d.,]*|[.,]\d+)(?:e[-+]?\d+)?$/i;
const FLAG = /^(?:true|false)$/i;
const UNIT = /^(?:|[[(].*[\])]|[-%°]|(?:[kcm]?[mgsN]|Nm|rad|deg|Hz)(?:[/·*^²³].*)?|units?)$/;
/** As 1,234 or 1.234, whose mark may part the thousands. */
const GROUPED = /^[-+]?[1-9]\d{0,2}[.,]\d{3}$/;

/** @param isLabel - Whether a column holds names, which are left as text. */
export async function parseSheet(file: string, whole: string, isLabel: (name: string) => boolean): Promise<Sheet> {
  const { parse } = await import("csv-parse/sync");
  const hint = /^"?sep=(.)"?\n/i.exec(whole);
  const text = hint ? whole.slice(hint[0].length - 1) : whole;
  const present = SEPARATORS.filter((separator) => separator === ";" || text.includes(separator));
  const readings: (Sheet<string> & { separator: string })[] = [];
  const faults: [count: number, fault: unknown][] = [];
  for (const separator of hint ? [hint[1]] : present) {
    try {
      const records = parse(text, { delimiter: separator, relax_column_count: true, relax_quotes: true, ltrim: true });
      readings.push({ ...findTable(file, records), separator });
    } catch (error) {
      faults.push([text.split(separator).length, error]);
    }
  }
  const best = greatest(readings, ({ header }) => header.length);
  const worst = greatest(faults, ([count]) => count)?.[1];
  // Under a separator that the file does not have, each of its rows reads as one cell.
  const isUnsplit = best?.header.length === 1 && SEPARATORS.some((other) => best.header[0].includes(other));
  if (!best || (isUnsplit && worst))
    throw worst instanceof InputError ? worst : new InputError(`${file} is not valid CSV: ${messageOf(worst)}.`);
  return readValues(file, best, best.separator === ";" ? "," : ".", isLabel);
}

/** The first of the items that measure most. */
function greatest<T>(items: readonly T[], measure: (item: T) => number): T | undefined {
  return items.reduce<T | undefined>((most, item) => (most && measure(most) >= measure(item) ? most : item), undefined);
}

function findTable(file: string, records: string[][]): Sheet<string> {
  const rows = records
    .map((cells, k): Row<string> => ({
      number: k + 1,
      cells: cells.map((cell) => cell.trim().replace(/^\u2212/, "-")),
    }))
    .filter(({ cells }) => cells.some(Boolean) && !/^(?:#.|```)/.test(cells[0]));
  const isValue = (cell: string): boolean => NUMBER.test(cell) || FLAG.test(cell);
  const filled = ({ cells }: Row<string>): number => cells.filter(Boolean).length;
  const widest = rows.reduce((most, row) => Math.max(most, filled(row)), 0);
  // A title is narrower than the table. Only the header of an index may be empty.
  const isHeader = (row: Row<string>): boolean =>
    !row.cells.some(isValue) && filled(row) >= widest - Number(row.cells[0] === "");
  let at = rows.findIndex(isHeader);
  const firstValues = rows.findIndex((row, k) => k > at && row.cells.some(isValue));
  if (at >= 0 && firstValues > 0) at = rows.slice(0, firstValues).findLastIndex(isHeader);
  if (at < 0) {
    const texts = rows.filter((row) => !row.cells.some(isValue));
    const names = greatest(texts, filled);
    const wide = rows.find((row) => filled(row) === widest);
    throw new InputError(
      names && wide
        ? `${file}, row ${wide.number}: it has ${widest} values, but the header in row ${names.number} names ${filled(names)}. ` +
            "Name each column, and put decimal commas in quotes."
        : `${file} has no header. Put a row with the name of each column above the values.`,
    );
  }
  const { cells: header, number } = rows[at];
  if (at > 0 && isHeader(rows[at - 1]) && header.every((cell) => UNIT.test(cell)))
    throw new InputError(`${file}, row ${number} looks like units, which are not converted. Remove the row.`);
  const twice = header.find((name, k) => name !== "" && header.indexOf(name) !== k);
  if (twice) throw new InputError(`${file}, row ${number}: the column ${show(twice)} is there twice. Keep one.`);
  const data = rows.slice(at + 1).filter(({ cells }) => cells.join() !== header.join());
  for (const row of data) {
    const stray = row.cells.find((cell, k) => cell !== "" && k > 0 && !header[k]);
    if (stray) throw new InputError(`${file}, row ${row.number}: ${show(stray)} stands in a column that has no name.`);
  }
  return { header, rows: data };
}

/** @param usualMark - The decimal mark that goes with the file's separator. */
function readValues(
  file: string,
  { header, rows }: Sheet<string>,
  usualMark: string,
  isLabel: (name: string) => boolean,
): Sheet {
  const labels = header.map(isLabel);
  const numbers = rows.flatMap(({ number, cells }) =>
    cells.filter((cell, k) => !labels[k] && NUMBER.test(cell)).map((cell) => ({ number, cell })),
  );
  const refuse = ({ number, cell }: (typeof numbers)[number], reason: string): InputError =>
    new InputError(
      `${file}, row ${number}: ${show(cell)} ${reason}. Use one decimal mark, and none between thousands.`,
    );
  const grouped = numbers.find(({ cell }) => /[.,].*[.,]/.test(cell));
  if (grouped) throw refuse(grouped, "has several marks");
  const [usual, other] = [usualMark, usualMark === "." ? "," : "."].map((mark) =>
    numbers.filter(({ cell }) => cell.includes(mark)),
  );
  if (other.length > 0 && usual.length > 0)
    throw refuse(other[0], `has another decimal mark than ${show(usual[0].cell)}`);
  if (other.length > 0 && other.every(({ cell }) => GROUPED.test(cell)) && header.length > 1)
    throw refuse(other[0], "may be a fraction, or in the thousands");

  function valueOf(cell: string, column: number): Cell {
    if (cell === "") return undefined;
    if (labels[column]) return cell;
    if (NUMBER.test(cell)) return Number(cell.replace(",", "."));
    return FLAG.test(cell) ? cell.toLowerCase() === "true" : cell;
  }
  return {
    header,
    rows: rows.map(({ number, cells }) => ({ number, cells: cells.slice(0, header.length).map(valueOf) })),
  };
}
