// The rewardable sequences of a discrete MDP.
import { show } from "../../checks/words.js";
import { Streams } from "../../random/streams.js";
import { type Graph, isState } from "./graph.js";
import { type RewardableSequence, type Settings, refusal } from "./params.js";
import { checkNumber } from "./world.js";

/** Over all sequences together. */
const MOST_STATES = 2_000_000;

/** What the latest states of an episode earn. */
export class SequenceRewards {
  readonly sequences: readonly RewardableSequence[];
  /** By a code in base states + 1, whose lowest digit is the newest state plus 1. */
  private readonly rewards = new Map<number, number>();
  private readonly base: number;

  constructor(
    private readonly settings: Settings,
    graph: Graph,
  ) {
    const { sequenceLength: length, rewardableSequences: given, makeDenser } = settings;
    this.base = graph.states + 1;
    if (this.base ** length > Number.MAX_SAFE_INTEGER) throw tooMany(`${graph.states} states`, length);
    this.sequences = given ? checked(given, length, graph.states) : withRewards(settings, draw(settings, graph));
    for (const { states, reward } of this.sequences) {
      let code = 0;
      states.forEach((state, k) => {
        code = code * this.base + state + 1;
        if (makeDenser || k === length - 1)
          this.rewards.set(code, (this.rewards.get(code) ?? 0) + (reward * (k + 1)) / length);
      });
    }
  }

  /**
   * @param steps - Those of the episode so far. The state in which it started belongs to no sequence.
   * @param stateBefore - The state of so many steps ago.
   */
  earned(steps: number, stateBefore: (back: number) => number): number {
    const { sequenceLength: length, makeDenser, rewardEveryNSteps } = this.settings;
    if (!makeDenser && (steps < length || (rewardEveryNSteps && steps % length !== 0))) return 0;
    let total = 0;
    for (let back = 0, code = 0, digit = 1; back < length && back < steps; back++, digit *= this.base) {
      code += (stateBefore(back) + 1) * digit;
      if (makeDenser || back === length - 1) total += this.rewards.get(code) ?? 0;
    }
    return total;
  }
}

function tooMany(what: string, length: number): Error {
  return refusal(
    `${what} give too many sequences of length ${length} to hold. Lower "sequenceLength", "rewardDensity" or "actionSpaceSize".`,
  );
}

/** For each set of states, a share of the sequences that start in it and avoid terminal states. */
function draw(s: Settings, { states, terminal }: Graph): number[][] {
  const { sequenceLength: length, diameter, repeatsInSequences: repeats, rewardDensity } = s;
  const random = new Streams(s.seeds.rewards ?? s.mdpSeed, "toy-mdp/sequences");
  const sets = Array.from({ length: diameter }, (): number[] => []);
  for (let state = 0; state < states; state++)
    if (!terminal[state]) sets[Math.floor((state * diameter) / states)].push(state);
  let held = 0;
  const plans = sets.map((_, first) => {
    const setAt = (k: number): number[] => sets[(first + k) % diameter];
    const choices = Array.from({ length }, (_, k) => setAt(k).length - (repeats ? 0 : Math.floor(k / diameter)));
    if (choices.some((count) => count < 1)) {
      throw refusal(
        `there are too few states that are not terminal for a "sequenceLength" of ${length}. Lower it, or set "repeatsInSequences".`,
      );
    }
    const possible = choices.reduce((product, count) => product * count);
    const wanted = Math.max(1, Math.floor(rewardDensity * possible));
    if ((held += wanted * length) > MOST_STATES)
      throw tooMany(`${states} states at a density of ${rewardDensity}`, length);
    return { setAt, choices, possible, wanted };
  });
  return plans.flatMap(({ setAt, choices, possible, wanted }) =>
    distinct(wanted, possible, random).map((number) => {
      const sequence: number[] = [];
      for (let k = 0, rest = number; k < length; rest = Math.floor(rest / choices[k++])) {
        const set = setAt(k);
        let pick = rest % choices[k];
        // Count past the states of this set that the sequence has already.
        if (!repeats)
          for (const taken of sequence.filter((_, j) => (k - j) % diameter === 0).sort((a, b) => a - b))
            if (taken <= set[pick]) pick++;
        sequence.push(set[pick]);
      }
      return sequence;
    }),
  );
}

/** `count` different whole numbers below `limit` (Floyd's method). */
function distinct(count: number, limit: number, random: Streams): number[] {
  const chosen = new Set<number>();
  for (let top = limit - count; top < limit; top++) {
    const fine = (random.integer(0, 2 ** 21) + random.next(0)) / 2 ** 21;
    const pick = Math.floor(fine * (top + 1));
    chosen.add(chosen.has(pick) ? top : pick);
  }
  return [...chosen];
}

function withRewards({ rewardDist = [1, 1], seeds, mdpSeed }: Settings, all: number[][]): RewardableSequence[] {
  const random = new Streams(seeds.rewards ?? mdpSeed, "toy-mdp/rewards");
  if (typeof rewardDist === "function") {
    const sequences: RewardableSequence[] = [];
    for (const states of all)
      sequences.push({
        states,
        reward: checkNumber(
          "rewardDist",
          rewardDist(() => random.next(0), sequences),
        ),
      });
    return sequences;
  }
  const [low, high] = rewardDist.map((end) => checkNumber("rewardDist", end));
  const ranks = Int32Array.from(all.keys());
  random.shuffle(0, ranks);
  return all.map((states, k) => ({ states, reward: high - ((high - low) * ranks[k]) / Math.max(1, all.length - 1) }));
}

function checked(
  sequences: readonly RewardableSequence[],
  length: number,
  count: number,
): readonly RewardableSequence[] {
  const seen = new Set<string>();
  for (const { states } of sequences) {
    if (states.length !== length || !states.every((state) => isState(state, count))) {
      throw refusal(
        `each of "rewardableSequences" must have ${length} states ("sequenceLength") from 0 to ${count - 1}, but one has ${show(states)}.`,
      );
    }
    if (seen.has(states.join())) throw refusal(`"rewardableSequences" has ${show(states)} twice. Keep one.`);
    seen.add(states.join());
  }
  return sequences;
}
