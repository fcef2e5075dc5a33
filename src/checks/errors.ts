/** A failure that the message alone explains: it says where, what was expected, what came and what to do. */
export class LockstepError extends Error {
  override name = "LockstepError";
}

/** The caller's input is at fault, and nothing was changed. */
export class InputError extends LockstepError {
  override name = "InputError";
}

/** The message of anything that was thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
