/** npm passes Ctrl-C on to a process that the terminal has told already. A repeat this soon is that echo. */
const ECHO_MILLISECONDS = 1000;

/** By convention, 128 plus the number of SIGINT. */
export const INTERRUPTED = 130;

/** Calls `stop` at the first Ctrl-C, and quits at the next. Returns the function that gives Ctrl-C back. */
export function catchInterrupt(stop: () => void): () => void {
  let firstAt: number | undefined;
  function handle(): void {
    if (firstAt === undefined) {
      firstAt = performance.now();
      stop();
    } else if (performance.now() - firstAt > ECHO_MILLISECONDS) process.exit(INTERRUPTED);
  }
  process.on("SIGINT", handle);
  return () => {
    if (firstAt === undefined) process.off("SIGINT", handle);
  };
}
