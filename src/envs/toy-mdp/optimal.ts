// The greatest expected return of a discrete MDP, by backward induction over all that decides its future rewards.
import type { DiscreteWorld } from "./discrete.js";
import { type COPY_PARAMS, type Settings, refusal } from "./params.js";
import { historyLength } from "./toy-mdp.js";
import { checkNumber } from "./world.js";

const MOST_NODES = 300_000;
const MOST_EDGES = 10_000_000;
const MOST_WORK = 5e9;

/** The latest states, the rewards that are owed, the oldest first, and the steps so far up to a period. */
interface Node {
  readonly states: readonly number[];
  readonly owed: readonly number[];
  readonly steps: number;
}

export function solve(world: DiscreteWorld, settings: Settings, params: typeof COPY_PARAMS, horizon: number): number {
  const { states: count, actions, next, starts } = world.graphs[0];
  const chance = settings.transitionNoise as number;
  const outcomes = chance > 0 ? count : 1;
  const follow = follower(world, settings, params);
  const nodes: Node[] = [];
  const numbers = new Map<string, number>();
  function numberOf(node: Node): number {
    const key = `${node.steps} ${node.states.join()} ${node.owed.join()}`;
    const known = numbers.get(key);
    if (known !== undefined) return known;
    if (
      nodes.length >= MOST_NODES ||
      (nodes.length + 1) * actions * outcomes > Math.min(MOST_EDGES, MOST_WORK / horizon)
    ) {
      throw refusal(
        'its optimal return depends on too many histories to work out. Lower "delay", "sequenceLength" or the steps.',
      );
    }
    numbers.set(key, nodes.length);
    return nodes.push(node) - 1;
  }
  const owed = new Array<number>(settings.delay).fill(0);
  const firsts = Array.from(starts, (share, state) => (share > 0 ? numberOf({ states: [state], owed, steps: 0 }) : -1));

  // For each node, action and outcome: its probability, its reward, and the node that follows, or -1 at the end.
  const [shares, rewards, targets]: number[][] = [[], [], []];
  for (const node of nodes) {
    // Where sequences earn the rewards, all actions that lead to a state have the same result.
    const results = new Map<number, [reward: number, target: number]>();
    for (let action = 0; action < actions; action++) {
      if (!world.sequences) results.clear();
      const aim = next[node.states[node.states.length - 1] * actions + action];
      for (let k = 0; k < outcomes; k++) {
        const to = (aim + k) % count;
        let result = results.get(to);
        if (!result) {
          const { reward, after } = follow(node, action, to);
          results.set(to, (result = [reward, after ? numberOf(after) : -1]));
        }
        shares.push(k === 0 ? 1 - chance : chance / (count - 1));
        rewards.push(result[0]);
        targets.push(result[1]);
      }
    }
  }

  let values = new Float64Array(nodes.length);
  for (let left = 0; left < horizon; left++) {
    const later = values;
    values = later.map((_, node) => {
      let best = -Infinity;
      for (let action = 0, edge = node * actions * outcomes; action < actions; action++) {
        let value = 0;
        for (const end = edge + outcomes; edge < end; edge++)
          value += shares[edge] * (rewards[edge] + (targets[edge] < 0 ? 0 : later[targets[edge]]));
        best = Math.max(best, value);
      }
      return best;
    });
  }
  return firsts.reduce((sum, node, state) => (node < 0 ? sum : sum + starts[state] * values[node]), 0);
}

/** One step from a node, with no noise in its reward. No node follows a terminal state. */
function follower(
  { graphs: [{ terminal }], sequences }: DiscreteWorld,
  settings: Settings,
  params: typeof COPY_PARAMS,
) {
  const { sequenceLength, rewardEveryNSteps, rewardFunction: rule } = settings;
  const kept = typeof rule === "function" ? historyLength(settings) - 1 : Math.max(1, sequenceLength - 1);
  return (node: Node, action: number, to: number): { reward: number; after?: Node } => {
    const states = [...node.states, to];
    const steps = node.steps + 1;
    let earned = 0;
    if (sequences) earned = sequences.earned(steps, (back) => states[states.length - 1 - back]);
    else if (typeof rule === "function") earned = checkNumber("rewardFunction", rule([...states], action));
    else if (typeof rule === "object") earned = rule[states[0]][action];
    const [paid, ...owed] = [...node.owed, earned];
    const reward = (paid + terminal[to] * params.termStateReward) * params.rewardScale + params.rewardShift;
    if (terminal[to]) return { reward };
    // After the first sequence, only the place within a period matters, and only if rewards keep to periods.
    const period = rewardEveryNSteps ? sequenceLength : 1;
    return {
      reward,
      after: { states: states.slice(-kept), owed, steps: steps >= sequenceLength + period ? steps - period : steps },
    };
  };
}
