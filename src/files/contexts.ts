import { InputError } from "../checks/errors.js";
import { withOrigin } from "../checks/origins.js";
import { show } from "../checks/words.js";
import { isPlainObject } from "../tensordict/tensordict.js";
import { parseData } from "./parse-data.js";
import { decodeText, readBytes } from "./read.js";
import { parseSheet } from "./sheet.js";

type Context = Record<string, number | boolean | string>;

const MOST_MEGABYTES = 20;
/** The parser of YAML, and of JSON with comments, is slow. */
const LONGEST_YAML = 2e6;
/** Columns and keys that name or describe a context, and are no feature. pandas leaves the header of its index empty. */
const LABEL = /^(?:|#|id|index|name|context|context[\s_-]?(?:id|name)|unnamed: 0|notes?|remarks?|comments?)$/i;
/** The first bytes of .xlsx and .ods files, and of .xls files. */
const WORKBOOKS = ["504b0304", "d0cf11e0"];
const SUMMARY = /^(?:totals?|sum|mean|average)\b/i;

/** Reads a set of contexts from JSON, YAML or CSV. Each remembers its row, for the messages of `Contextual`. */
export async function loadContexts(file: string): Promise<Context[]> {
  const bytes = readBytes(file, MOST_MEGABYTES);
  if (WORKBOOKS.includes(bytes.toString("hex", 0, 4)))
    throw new InputError(`${file} is a workbook. Save its sheet as CSV.`);
  const text = decodeText(bytes);
  const isData = /\.(?:json[c5]?|ya?ml)$/i.test(file) || (!/\.[ct]sv$/i.test(file) && /^\s*(?:[[{]|-)/.test(text));
  const contexts = text.trim() === "" ? [] : isData ? fromData(file, text) : await fromSheet(file, text);
  if (contexts.length === 0) throw new InputError(`${file} holds no contexts. Give it a row or an entry for each.`);
  return contexts;
}

async function fromSheet(file: string, text: string): Promise<Context[]> {
  const { header, rows } = await parseSheet(file, text, (name) => LABEL.test(name));
  return rows.map(({ number, cells }) => {
    const place = `${file}, row ${number}`;
    const label = cells.find((cell, k) => LABEL.test(header[k]) && typeof cell === "string" && SUMMARY.test(cell));
    if (label)
      throw new InputError(`${place}: ${show(label)} looks like a summary, and not a context. Remove the row.`);
    return withOrigin(
      featuresOf(
        place,
        cells.map((cell, k) => [header[k], cell]),
      ),
      place,
    );
  });
}

function fromData(file: string, text: string): Context[] {
  const data = parse(file, text);
  const set = isPlainObject(data) && Object.keys(data).length === 1 && "contexts" in data ? data.contexts : data;
  const entries = Array.isArray(set) || isPlainObject(set) ? Object.entries<unknown>(set) : undefined;
  if (!entries?.every(([, context]) => isPlainObject(context) || context === null)) {
    throw new InputError(
      `${file} must hold a list of contexts, as in [{ "length": 0.4 }], or contexts by name, but holds ${show(set)}.`,
    );
  }
  return entries.map(([key, context], k) => {
    const place = `${file}, ${Array.isArray(set) ? `entry ${k + 1}` : `context ${show(key)}`}`;
    return withOrigin(featuresOf(place, Object.entries(context ?? {})), place);
  });
}

function parse(file: string, text: string): unknown {
  if (text.length <= LONGEST_YAML) return parseData(file, text);
  try {
    return JSON.parse(text);
  } catch {
    throw new InputError(`${file} is over 2 MB, so it must be plain JSON or CSV, but is not. Save it as one of those.`);
  }
}

function featuresOf(place: string, fields: readonly (readonly [name: string, value: unknown])[]): Context {
  const features = fields.filter(([name, value]) => !LABEL.test(name) && value !== undefined && value !== null);
  for (const [name, value] of features) {
    if (typeof value === "object")
      throw new InputError(`${place}: ${show(name)} must be one number, flag or text, but is ${show(value)}.`);
    if (typeof value === "string" && value.includes("\uFFFD"))
      throw new InputError(`${place}: ${show(value)} is not in UTF-8. Save the file as UTF-8.`);
  }
  return Object.fromEntries(features) as Context;
}
