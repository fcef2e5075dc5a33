import { Fault, type Finding, error, note, warning } from "./finding.js";
import { Player, type PlayerOptions } from "./player.js";
import type { Subject } from "./subject.js";

/** About 400 days, and odd in every unit of time. */
const CLOCK_SHIFT = 34_567_891_237;
const STREAM_ADVICE =
  "Draw only from the copy's own stream: rng() in defineEnv, this.random with the copy's number in a class.";

/** The same seed gives the same data. */
export function checkRepeats(subject: Subject, steps: number): Finding[] {
  const run = (): Player => new Player(subject.open(), { seed: subject.seed }).start().play(steps);
  const first = run();
  const { result, used } = withSpies(run);
  const difference = result.differenceFrom(first);
  if (difference === undefined) return [];
  const seen = `Two runs with the same seed and actions disagree: ${difference}.`;
  if (used.has("Math.random")) return [error("seeding", `${seen} It calls Math.random.`, STREAM_ADVICE)];
  if (used.size > 0) {
    const advice = "Count time in steps, as part of the state. The clock cannot be seeded or restored.";
    return [error("seeding", `${seen} It reads ${[...used].join(" and ")}.`, advice)];
  }
  const advice = `Look for a variable outside the state that outlives an episode, or another source of randomness. ${STREAM_ADVICE}`;
  return [error("seeding", seen, advice)];
}

/** A seeded reset of a used environment gives what it gives on a new one. */
export function checkLeftovers(subject: Subject, steps: number): Finding[] {
  const { seed } = subject;
  const fresh = new Player(subject.open(), { seed }).start().play(steps);
  const env = subject.open();
  // Two lengths, as a counter that wraps may be back at 0 after one.
  for (const length of [steps, 3]) {
    new Player(env, { seed: `${seed}/other`, actionSeed: 1 }).start().play(length);
    const difference = new Player(env, { seed }).start().play(steps).differenceFrom(fresh);
    if (difference === undefined) continue;
    throw new Fault(
      "reset",
      `After earlier episodes, a reset with the same seed does not give what a new environment gives: ${difference}.`,
      "Something is left over from the last episode. Set all of a copy's state and its whole observation in a reset " +
        "(in a transform, in afterReset), and keep no random generator of your own.",
    );
  }
  return [];
}

/** Seeds, copies and actions all make a difference. */
export function checkVariety(subject: Subject, steps: number): Finding[] {
  const run = (seed: string, options: Partial<PlayerOptions> = {}): Player =>
    new Player(subject.open({ seed }), { seed, sameActions: true, ...options }).start().play(steps);
  const seeds = [1, 2, 3, 4].map((k) => `${subject.seed}/${k}`);
  const runs = seeds.map((seed) => run(seed));
  const [first] = runs;
  const findings: Finding[] = [];
  const allAlike = (player: Player): boolean =>
    player.differenceFrom({ histories: player.histories.map(() => player.histories[0]) }) === undefined;

  if (runs.every((other) => other.differenceFrom(first) === undefined)) {
    const advice = `That is right for a deterministic task. If this one is meant to be random: ${STREAM_ADVICE}`;
    findings.push(note("seeding", "Different seeds give the same data.", advice));
  } else if (first.histories.length > 2 && runs.every(allAlike)) {
    findings.push(
      error("seeding", "Given the same actions, all copies are identical, though the seed matters.", STREAM_ADVICE),
    );
  }
  const varied = run(seeds[0], { actionSeed: 1, sameActions: false });
  if (varied.differenceFrom(first) === undefined) {
    const advice = "Check that the step reads the action, and changes the state in place.";
    findings.push(warning("design", `Other actions made no difference in ${steps} steps.`, advice));
  }
  return findings;
}

/** Runs `body`, which is synchronous, with the clock moved, and tells which unseeded sources it used. */
function withSpies<T>(body: () => T): { result: T; used: Set<string> } {
  const used = new Set<string>();
  const sources = [
    ["Math.random", Math, "random", 0],
    ["Date.now", Date, "now", CLOCK_SHIFT],
    ["performance.now", performance, "now", 0],
  ] as const;
  const undo = sources.map(([name, owner, method, shift]) => {
    const own = Object.getOwnPropertyDescriptor(owner, method);
    const real = Reflect.get(owner, method) as () => number;
    Reflect.set(owner, method, () => {
      used.add(name);
      return real.call(owner) + shift;
    });
    return () => (own ? Reflect.defineProperty(owner, method, own) : Reflect.deleteProperty(owner, method));
  });
  try {
    return { result: body(), used };
  } finally {
    for (const restore of undo) restore();
  }
}
