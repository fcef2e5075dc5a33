import type { Copies } from "../../envs/copies.js";
import type { Env } from "../../envs/env.js";
import { type Finding, warning } from "./finding.js";
import type { Move } from "./player.js";

/** Fewer episodes than this may agree by chance. */
const ENOUGH = 4;

/** How the episodes of a run ended, and what they paid. */
export class EpisodeTally {
  readonly ends: { length: number; terminated: boolean }[] = [];
  private readonly lengths: number[];
  private paid = false;

  constructor(private readonly env: Env) {
    this.lengths = env.core.all.map(() => 0);
  }

  add(move: Move, copies: Copies): void {
    const { reward, terminated, done } = this.env.stage.port.signals;
    for (const i of copies) {
      this.lengths[i] = move === "reset" ? 0 : this.lengths[i] + 1;
      if (reward[i] !== 0) this.paid = true;
      for (const { agents, rewards } of this.env.core.groupReturns)
        this.paid ||= rewards.subarray(i * agents.length, (i + 1) * agents.length).some(Boolean);
      if (done[i]) this.ends.push({ length: this.lengths[i], terminated: terminated[i] !== 0 });
    }
  }

  findings(steps: number): Finding[] {
    const unpaid = warning(
      "design",
      `Every reward was 0 in ${steps} random steps of each copy.`,
      "Check that the reward is written. If it is only this rare, an agent needs shaping or easier starts to find it.",
    );
    return [...this.endings(steps), ...(this.paid ? [] : [unpaid])];
  }

  private endings(steps: number): Finding[] {
    const { ends } = this;
    if (ends.length === 0 && this.env.maxSteps === Infinity) {
      return [
        warning(
          "episodes",
          `No episode ended in ${steps} random steps, and there is no time limit.`,
          'Set "maxSteps". Without an end there are no returns to log, and an evaluation cannot finish.',
        ),
      ];
    }
    if (ends.length < ENOUGH) return [];
    const [{ length }] = ends;
    if (!ends.every((end) => end.terminated && end.length === length)) return [];
    if (length === 1) {
      return [
        warning(
          "episodes",
          "Every episode terminated at its first step.",
          'Unless this is a bandit, check the condition for "terminated" and the state that a reset gives.',
        ),
      ];
    }
    return [
      warning(
        "episodes",
        `Every episode terminated after exactly ${length} steps, which looks like a time limit.`,
        'Use "maxSteps" or "truncated" for a limit: "terminated" tells the learner that no reward could follow. ' +
          "If the horizon is part of the task, put the time left in the observation.",
      ),
    ];
  }
}
