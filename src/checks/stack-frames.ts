import { messageOf } from "./errors.js";

/** A line of a stack: `at name (file:line:column)`, where a loader may have added a query to the file's name. */
const FRAME = /^\s+at (?:async )?(?:[^(/\\\n]*\()?(.+?)(?:\?\S*)?:(\d+):\d+\)?$/gm;

/** The folder of this package's own code, where a user's mistake never lies. */
const OURS = pathOf(import.meta.url).replace(/checks\/[^/]*$/, "");

/** The innermost place in an error's stack that is neither ours, nor a package's, nor Node's. */
export function placeInUsersCode(error: unknown): { file: string; line: number } | undefined {
  const stack = error instanceof Error ? (error.stack ?? "").replace(messageOf(error), "") : "";
  for (const [, name, line] of stack.matchAll(FRAME)) {
    const file = pathOf(name);
    // Beyond the loader lies the program that asked for the file, and not the file.
    if (file.startsWith(`${OURS}registry/load-file`)) break;
    const isFile = /^(?:\/|[a-z]:\/|https?:)/i.test(file);
    if (isFile && !file.startsWith(OURS) && !file.includes("node_modules")) return { file, line: Number(line) };
  }
  return undefined;
}

/** An error's message, with the place in the user's code where that is known. */
export function messageWithPlace(error: unknown): string {
  const place = placeInUsersCode(error);
  return place ? `${messageOf(error)} [${place.file}:${place.line}]` : messageOf(error);
}

/** Where a call was made. */
export interface Caller {
  readonly folder: string;
  /** The file and the line. */
  readonly place: string;
}

/** The file that is calling `callee`, where the stack tells: not in a browser, nor at Node's prompt. */
export function callerOf(callee: (...args: never[]) => unknown): Caller | undefined {
  const holder = { stack: "" };
  if ("captureStackTrace" in Error) Error.captureStackTrace(holder, callee);
  const [, frame = ""] = holder.stack.split("\n");
  const [, name = "", line] = [...frame.matchAll(FRAME)].pop() ?? [];
  const file = pathOf(name);
  return /^(?:\/|[a-z]:\/)/i.test(file)
    ? { folder: file.replace(/\/[^/]*$/, ""), place: `${file}:${line}` }
    : undefined;
}

/** A path with forward slashes, also from a `file:` URL. */
function pathOf(name: string): string {
  if (!name.startsWith("file:")) return name.replaceAll("\\", "/");
  return decodeURIComponent(new URL(name).pathname).replace(/^\/(?=[a-z]:)/i, "");
}
