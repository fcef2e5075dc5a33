import { messageOf } from "../../checks/errors.js";
import type { Env } from "../../envs/env.js";
import type { TensorDict } from "../../tensordict/tensordict.js";
import { recipeOf } from "../recipe.js";
import { isPython } from "../sources.js";
import { unwrap } from "../transforms.js";
import { Fault, type Finding, error, note } from "./finding.js";
import { Player } from "./player.js";
import type { Subject } from "./subject.js";

const ADVICE =
  "Some state is out of the snapshot's sight, in a closure, a plain field or a WeakMap. Keep it as plain data in what " +
  "reset returns, in this.allocate() of a class, or in layer.allocate() of a transform.";

/** A restored snapshot replays the same future, here and in a new environment. */
export function checkSnapshots(subject: Subject, steps: number): Finding[] {
  const options = { seed: subject.seed, learning: subject.mayLearn };
  const future = (env: Env): Player => new Player(env, { ...options, actionSeed: 1 }).play(steps);
  // Early and late, as some state appears only with time.
  for (const lead of [1, Math.ceil(steps / 3)]) {
    const env = subject.open();
    if (isPython(recipeOf(unwrap(env).base)?.source))
      return [note("snapshot", "A Python environment has no snapshots.", "A resumed run will start new episodes.")];
    new Player(env, options).start().play(lead);
    const snapshot = take(env);
    const original = future(env);
    for (const target of new Set([env, subject.open()])) {
      target.restore(snapshot);
      const where = `A snapshot restored in ${target === env ? "the same" : "a new"} environment`;
      let difference: string | undefined;
      try {
        difference = future(target).differenceFrom(original);
      } catch (thrown) {
        return [error("snapshot", `${where} cannot be stepped: ${messageOf(thrown)}`, ADVICE)];
      }
      if (difference !== undefined) return [error("snapshot", `${where} has another future: ${difference}.`, ADVICE)];
    }
  }
  return [];
}

function take(env: Env): TensorDict {
  try {
    return env.snapshot();
  } catch (thrown) {
    throw new Fault("snapshot", messageOf(thrown), "Resuming, workers and planning all need snapshots.");
  }
}
