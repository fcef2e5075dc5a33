import { inspect } from "node:util";
import { InputError, LockstepError } from "../checks/errors.js";
import { messageWithPlace, placeInUsersCode } from "../checks/stack-frames.js";

/** What to tell the user about an error, and the exit code: 2 for bad input and 1 for a failure. */
export function explainFailure(error: unknown): { message: string; exitCode: number } {
  const exitCode = error instanceof InputError ? 2 : 1;
  if (process.env.LOCKSTEP_DEBUG === "1") return { message: inspect(error), exitCode };
  if (error instanceof LockstepError)
    return { message: `error: ${error.message}${exitCode === 1 ? remoteStack(error) : ""}`, exitCode };
  const hint = placeInUsersCode(error) ? "" : " (LOCKSTEP_DEBUG=1 shows the stack)";
  return { message: `error: ${messageWithPlace(error)}${hint}`, exitCode };
}

/** The stack that came with a worker's fault, on lines of its own. No debugger here could find it again. */
function remoteStack({ stack = "", message }: Error): string {
  const at = stack.indexOf("\nIn ", stack.indexOf(message) + message.length);
  return at < 0 ? "" : stack.slice(at);
}
