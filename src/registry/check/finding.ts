/** An error gives wrong data or stops a run. A warning is often a mistake. A note is only worth knowing. */
export type Severity = "error" | "warning" | "note";

export type CheckName =
  | "make"
  | "run"
  | "specs"
  | "finite"
  | "done"
  | "mask"
  | "episodes"
  | "actions"
  | "seeding"
  | "independence"
  | "partial-reset"
  | "partial-step"
  | "reset"
  | "snapshot"
  | "results"
  | "render"
  | "design";

/** One thing that `checkEnv` found. */
export interface Finding {
  readonly check: CheckName;
  readonly severity: Severity;
  /** What was seen. */
  readonly message: string;
  /** What to do about it. */
  readonly advice: string;
}

const of =
  (severity: Severity) =>
  (check: CheckName, message: string, advice: string): Finding => ({ check, severity, message, advice });

export const [error, warning, note] = [of("error"), of("warning"), of("note")];

/** Ends a check from deep inside it. */
export class Fault extends Error {
  readonly finding: Finding;

  constructor(check: CheckName, message: string, advice: string) {
    super(message);
    this.finding = error(check, message, advice);
  }
}
