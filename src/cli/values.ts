import { LineCounter, type ScalarTag, isScalar, parseDocument, visit } from "yaml";
import { InputError, messageOf } from "../checks/errors.js";
import { show } from "../checks/words.js";

const NUMBER = /^[-+]?(?:(?:\d+(?:_\d+)*(?:\.(?:\d+(?:_\d+)*)?)?|\.\d+)(?:[eE][-+]?\d+)?|Infinity)$/;
const toNumber = (text: string): number => Number(text.replaceAll("_", ""));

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
  const document = parseDocument(isJson ? bare : text, { ...options, stringKeys: true });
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
  try {
    return document.toJS();
  } catch (error) {
    throw refuse(messageOf(error));
  }
}

/** A value as it is typed in a shell: a number, true or false, a list of those with commas, JSON, or else text. */
export function parseValue(where: string, text: string): unknown {
  if (/^["[{]/.test(text)) return parseData(where, text);
  const items = text.split(",").map((item) => parseWord(item.trim()));
  if (items.includes(undefined)) return text;
  return items.length === 1 ? items[0] : items;
}

function parseWord(word: string): number | boolean | undefined {
  if (NUMBER.test(word)) return toNumber(word);
  return /^(?:true|false)$/i.test(word) ? word.toLowerCase() === "true" : undefined;
}

/** The value of a flag that takes a whole number, if the flag was given. */
export function parseWhole(flag: string, text: string | undefined, least = -Infinity): number | undefined {
  if (text === undefined) return undefined;
  const value = parseWord(text.trim());
  if (typeof value === "number" && Number.isSafeInteger(value) && value >= least) return value;
  const range = least > -Infinity ? ` of at least ${least}` : "";
  throw new InputError(`${flag} must be a whole number${range}, as in 20, 1_000 or 1e6, but got ${show(text)}.`);
}
