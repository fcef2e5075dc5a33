/** Where a call was made. */
export interface Caller {
  readonly folder: string;
  /** The file and the line. */
  readonly place: string;
}

const FRAME = /^\s+at (?:async )?(?:[^(/\\\n]*\()?((?:file:|\/|[a-z]:[\\/]).*?)(?:\?\S*)?:(\d+):\d+\)?$/i;

/** The file that is calling `callee`, where the stack tells: not in a browser, nor at Node's prompt. */
export function callerOf(callee: (...args: never[]) => unknown): Caller | undefined {
  const holder = { stack: "" };
  if ("captureStackTrace" in Error) Error.captureStackTrace(holder, callee);
  const [, frame = ""] = holder.stack.split("\n");
  const match = FRAME.exec(frame);
  if (!match) return undefined;
  const [, name, line] = match;
  const file = name.startsWith("file:") ? decodeURIComponent(new URL(name).pathname).replace(/^\/(?=\w:)/, "") : name;
  return { folder: file.replace(/[\\/][^\\/]*$/, ""), place: `${file}:${line}` };
}
