import { LockstepError } from "../../checks/errors.js";
import type { Answer } from "./wire.js";

const MOST_SHOWN = 5;

/** What a learner knows of workers, from their answers to its roll calls. */
export class Roll {
  private readonly refusals = new Map<string, string>();
  private silence = 0;
  private hasWarned = false;

  note(answer: Exclude<Answer, { type: "done" }>): void {
    const { worker } = answer;
    if (answer.type === "refused") {
      if (this.refusals.size < MOST_SHOWN) this.refusals.set(worker, answer.reason);
      return;
    }
    this.silence = 0;
    this.refusals.delete(worker);
    if (answer.warning === undefined || this.hasWarned) return;
    this.hasWarned = true;
    process.emitWarning(`The worker on ${worker}: ${answer.warning}`, "LockstepWarning");
  }

  /** Counts a roll call, and returns how many in a row have found jobs waiting and no worker for them. */
  countSilence(hasJobs: boolean): number {
    this.silence = hasJobs ? this.silence + 1 : 0;
    return this.silence;
  }

  absence(redis: string, seconds: number): LockstepError {
    const reasons = Array.from(this.refusals, ([worker, reason]) => `\n  ${worker}: ${reason}`).join("");
    return new LockstepError(
      reasons === ""
        ? `No worker has answered at ${redis} for ${seconds} s. Start one with \`lockstep worker --redis URL\` and ` +
            'the files of your own that the run uses, or raise "workerTimeout".'
        : `For ${seconds} s, no worker at ${redis} could take this run's jobs.${reasons}`,
    );
  }
}
