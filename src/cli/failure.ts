import { dirname, isAbsolute, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { inspect } from "node:util";
import { InputError, LockstepError, messageOf } from "../checks/errors.js";

const OURS = dirname(dirname(fileURLToPath(import.meta.url))) + sep;

/** What to tell the user about an error, and the exit code: 2 for bad input and 1 for a failure. */
export function explainFailure(error: unknown): { message: string; exitCode: number } {
  const exitCode = error instanceof InputError ? 2 : 1;
  if (process.env.LOCKSTEP_DEBUG === "1") return { message: inspect(error), exitCode };
  if (error instanceof LockstepError) return { message: `error: ${error.message}`, exitCode };
  const place = placeInUsersCode(error);
  const hint = place === undefined ? "(LOCKSTEP_DEBUG=1 shows the stack)" : `[${place}]`;
  return { message: `error: ${messageOf(error)} ${hint}`, exitCode };
}

/** The innermost file and line of the stack that is neither ours, nor a package's, nor Node's. */
function placeInUsersCode(error: unknown): string | undefined {
  const stack = error instanceof Error ? (error.stack ?? "") : "";
  for (const [, name, line] of stack.matchAll(/^\s+at (?:async )?(?:[^(/\\\n]*\()?(.+?)(?:\?\S*)?:(\d+):\d+\)?$/gm)) {
    const file = name.startsWith("file:") ? fileURLToPath(name) : name;
    if (isAbsolute(file) && !file.startsWith(OURS) && !file.includes("node_modules")) return `${file}:${line}`;
  }
  return undefined;
}
