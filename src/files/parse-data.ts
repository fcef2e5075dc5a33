import { type Document, LineCounter, type ScalarTag, isScalar, parseDocument, visit } from "yaml";
import { InputError, messageOf } from "../checks/errors.js";
import { show } from "../checks/words.js";

export const NUMBER = /^[-+]?(?:(?:\d+(?:_\d+)*(?:\.(?:\d+(?:_\d+)*)?)?|\.\d+)(?:[eE][-+]?\d+)?|Infinity)$/;
export const toNumber = (text: string): number => Number(text.replaceAll("_", ""));

/** Numbers as JavaScript writes them. YAML alone would read 100_000 and Infinity as text. */
const numberTag: ScalarTag = { tag: "tag:yaml.org,2002:float", default: true, test: NUMBER, resolve: toNumber };

/** Strings and # comments, which stay, and in the group the comments that people put in JSON. */
const COMMENTS = /"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|(?<!\S)#.*|((?<!:)\/\/.*|\/\*[^]*?(?:\*\/|$))/g;

/** What breaks a text in ways that the parser's message would not explain. */
const HIDDEN_CAUSES: [RegExp, string][] = [
  [/^```/m, "it has a Markdown code fence. Remove the lines with ```"],
  [/\u00A0/, "it has a non-breaking space. Type an ordinary one"],
  [/\uFFFD/, "it is not in UTF-8. Save the file as UTF-8"],
];

/** Reads JSON, with or without comments, or YAML. `where` opens the message of an error. */
export function parseData(where: string, text: string): unknown {
  const bare = text.replace(COMMENTS, (all, comment?: string) => comment?.replace(/./g, " ") ?? all);
  const isJson = /^[{[]/.test(bare.trimStart());
  const lineCounter = new LineCounter();
  const refuse = (reason: string, offset?: number): InputError => {
    const place = offset !== undefined && text.includes("\n") ? `, line ${lineCounter.linePos(offset).line},` : "";
    return new InputError(`${where}${place} is not valid ${isJson ? "JSON" : "YAML"}: ${reason}.`);
  };
  // The parser's own search for repeated keys takes quadratic time.
  const options = { customTags: [numberTag], lineCounter, merge: true, prettyErrors: false, uniqueKeys: false };
  let document: Document;
  try {
    document = parseDocument(isJson ? bare : text, { ...options, stringKeys: true });
  } catch (error) {
    // It reports all else as faults of the document.
    throw error instanceof RangeError ? tooDeep(where) : error;
  }
  const faults = [...document.errors, ...document.warnings];
  if (faults.length > 0) {
    const [{ code, message, pos }] = faults;
    const hidden = HIDDEN_CAUSES.find(([pattern]) => pattern.test(text));
    if (hidden) throw refuse(hidden[1], text.search(hidden[0]));
    throw refuse(code === "MULTIPLE_DOCS" ? "it holds several documents" : message, pos[0]);
  }
  visit(document, {
    Map(_, { items }) {
      const seen = new Set<unknown>();
      for (const { key } of items) {
        if (!isScalar(key)) continue;
        if (seen.has(key.value)) throw refuse(`${show(key.value)} is given twice`, key.range?.[0]);
        seen.add(key.value);
      }
    },
    Scalar(_, { value, range }) {
      if (typeof value !== "string" || !value.includes("\uFFFD")) return;
      throw refuse(`${show(value)} is not in UTF-8. Save the file as UTF-8`, range?.[0]);
    },
  });
  let data: unknown;
  try {
    data = document.toJS();
  } catch (error) {
    throw refuse(messageOf(error));
  }
  return checkNesting(where, data);
}

const DEEPEST = 100;

function tooDeep(where: string): InputError {
  return new InputError(`${where} is nested more than ${DEEPEST} deep. Is it the right file?`);
}

/** Returns parsed data, unless whatever walks through it would run out of stack. A YAML alias can even make a circle. */
export function checkNesting<T>(where: string, data: T, depth = 0): T {
  if (typeof data !== "object" || data === null) return data;
  if (depth >= DEEPEST) throw tooDeep(where);
  for (const member of Object.values(data)) checkNesting(where, member, depth + 1);
  return data;
}
