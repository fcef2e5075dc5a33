import { Inspector } from "./data.js";
import { EpisodeTally } from "./episodes.js";
import type { Finding } from "./finding.js";
import { Player } from "./player.js";
import type { Subject } from "./subject.js";

/** How many times as long as the other runs the survey may be, to see episodes end. */
const MOST_ROUNDS = 10;

/** Plays at random, and holds all data to the specs and the episodes to common sense. */
export function survey(subject: Subject, steps: number): Finding[] {
  const env = subject.open();
  const inspector = new Inspector(env);
  const tally = new EpisodeTally(env);
  const player = new Player(env, {
    seed: subject.seed,
    learning: subject.mayLearn,
    afterMove(move, copies) {
      inspector.inspect(move, copies);
      tally.add(move, copies);
    },
  }).start();
  let rounds = 0;
  do player.play(steps);
  while (++rounds < MOST_ROUNDS && tally.ends.length < 2 * env.numEnvs);
  return [...inspector.findings.values(), ...tally.findings(rounds * steps)];
}
