import { type CheckName, type Finding, error } from "./finding.js";
import { type Move, Player } from "./player.js";
import type { Subject } from "./subject.js";

const OWN_ROW =
  "Keep each copy's state in its own object or row, touch only the rows of the given copies, and draw from each one's own stream.";

/** Two environments that take turns do not disturb each other. */
export function checkSharedState(subject: Subject, steps: number): Finding[] {
  if (!subject.remakes) return [];
  const alone = baseline(subject, steps);
  const player = new Player(subject.open(), { seed: subject.seed }).start();
  const other = new Player(subject.open(), { seed: `${subject.seed}/other`, actionSeed: 1 }).start();
  for (let t = 0; t < steps; t++) {
    other.play(1);
    player.play(1);
  }
  return verdict(
    "independence",
    "Running a second environment changes the first",
    player.differenceFrom(alone),
    "They share a variable of a module or a closure, a static field, or a field of one transform. Move it into the state " +
      "that reset returns (with copies of any arrays in it), or into allocate().",
  );
}

/** Resetting some copies changes nothing that the others go on to do. */
export function checkPartialReset(subject: Subject, steps: number): Finding[] {
  return checkBystanders(subject, steps, "reset");
}

/** Nor does stepping only some. */
export function checkPartialStep(subject: Subject, steps: number): Finding[] {
  return checkBystanders(subject, steps, "step");
}

/** Copy i does the same in a batch of any size, which is what lets a batch be split among workers. */
export function checkBatchSize(subject: Subject, steps: number): Finding[] {
  if (!subject.remakes) return [];
  const whole = baseline(subject, steps);
  return [1, 3]
    .flatMap((numEnvs) =>
      verdict(
        "independence",
        `A copy behaves differently in a batch of ${numEnvs} and of ${whole.env.numEnvs}`,
        new Player(subject.open({ numEnvs }), { seed: subject.seed }).start().play(steps).differenceFrom(whole),
        `Nothing may depend on numEnvs or on another copy: check how rows are indexed. ${OWN_ROW}`,
      ),
    )
    .slice(0, 1);
}

function checkBystanders(subject: Subject, steps: number, move: Move): Finding[] {
  const undisturbed = baseline(subject, steps);
  const { all } = undisturbed.env.core;
  if (all.length < 2) return [];
  // Each half in turn, since a position in `copies` is easily taken for a copy's number.
  for (const parity of [1, 0]) {
    const moved = all.filter((i) => i % 2 === parity);
    const bystanders = all.filter((i) => i % 2 !== parity);
    const player = new Player(subject.open(), { seed: subject.seed }).start();
    for (let t = 0; t < steps; t++) {
      player.play(1);
      if (t % 3 !== 0) continue;
      if (move === "reset") player.move("reset", moved);
      else player.play(1, moved);
    }
    const seen = `A ${move} of some copies changes the future of the others`;
    const findings = verdict(`partial-${move}`, seen, player.differenceFrom(undisturbed, bystanders), OWN_ROW);
    if (findings.length > 0) return findings;
  }
  return [];
}

function baseline(subject: Subject, steps: number): Player {
  return new Player(subject.open(), { seed: subject.seed }).start().play(steps);
}

function verdict(check: CheckName, seen: string, difference: string | undefined, advice: string): Finding[] {
  return difference === undefined ? [] : [error(check, `${seen}: ${difference}.`, advice)];
}
