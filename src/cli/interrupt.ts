import { constants } from "node:os";

/** npm passes a signal on to a process that the terminal has told already. A repeat this soon is that echo. */
const ECHO_MILLISECONDS = 1000;

export type StopSignal = "SIGINT" | "SIGTERM";

/** By convention, 128 plus the signal's number. */
export function exitCodeOf(signal: StopSignal): number {
  return 128 + constants.signals[signal];
}

/** Calls `stop` at the first of the signals, and quits at the next. Returns the function that gives them back. */
export function catchSignals(signals: readonly StopSignal[], stop: (signal: StopSignal) => void): () => void {
  let firstAt: number | undefined;
  function handle(signal: StopSignal): void {
    if (firstAt === undefined) {
      firstAt = performance.now();
      stop(signal);
    } else if (performance.now() - firstAt > ECHO_MILLISECONDS) process.exit(exitCodeOf(signal));
  }
  for (const signal of signals) process.on(signal, handle);
  return () => {
    if (firstAt === undefined) for (const signal of signals) process.off(signal, handle);
  };
}
