import type { LeafSpec } from "../../specs/leaf.js";
import { spec } from "../../specs/spec.js";
import { type Graph, checkTable, graphsOf } from "./graph.js";
import type { History } from "./history.js";
import { type Settings, refusal } from "./params.js";
import { polygonScene } from "./scenes.js";
import { SequenceRewards } from "./sequences.js";
import { type Dynamics, type Scene, type World, type WorldParts, checkNumber } from "./world.js";

/** States and actions are categories, and a table says where each action leads. */
export class DiscreteWorld implements World {
  readonly graphs: readonly Graph[];
  /** Absent if the user gave the rewards. */
  readonly sequences?: SequenceRewards;
  readonly size: number;
  readonly observation: LeafSpec;
  readonly action: LeafSpec;
  readonly scene: Scene;

  constructor(private readonly settings: Settings) {
    const { rewardFunction } = settings;
    if (typeof rewardFunction === "string")
      throw refusal(`"${rewardFunction}" needs a stateSpaceType of "continuous" or "grid", but that is "discrete".`);
    const graphs = (this.graphs = graphsOf(settings));
    if (rewardFunction === undefined) this.sequences = new SequenceRewards(settings, graphs[0]);
    else if (typeof rewardFunction !== "function")
      checkTable("rewardFunction", rewardFunction, graphs[0].states, graphs[0].actions);
    if (settings.transitionNoise !== 0 && graphs.some(({ states }) => states < 2))
      throw refusal('"transitionNoise" leads to another state, but there is only one.');
    const choice = (sizes: number[]): LeafSpec =>
      sizes.length > 1 ? spec.multiDiscrete(sizes) : spec.discrete(sizes[0]);
    this.size = graphs.length;
    this.observation = choice(graphs.map(({ states }) => states));
    this.action = choice(graphs.map(({ actions }) => actions));
    this.scene = polygonScene(settings, graphs.length);
  }

  bind({ history, action, starts, noise }: WorldParts): Dynamics {
    const { graphs, size } = this;
    const { states } = history;
    const { terminal } = graphs[0];
    const chance = this.settings.transitionNoise as number;
    const pickers = graphs.map((graph) => picker(graph.starts));
    return {
      start(i, at) {
        for (let part = 0; part < size; part++) states[at + part] = pickers[part](starts.next(i));
      },
      move(i, at) {
        for (let part = 0; part < size; part++) {
          const graph = graphs[part];
          let to = graph.next[(states[at + part] | 0) * graph.actions + action[i * size + part]];
          if (chance > 0 && noise.next(i) < chance) to = (to + 1 + noise.integer(i, graph.states - 1)) % graph.states;
          states[at + part] = to;
        }
        return terminal[states[at] | 0] === 1;
      },
      earned: this.earnings(history, (i) => action[i * size]),
    };
  }

  private earnings(history: History, actionOf: (copy: number) => number): Dynamics["earned"] {
    const { sequences } = this;
    const { states, steps } = history;
    const rule = this.settings.rewardFunction as Exclude<Settings["rewardFunction"], string | undefined>;
    let copy = 0;
    const stateBefore = (back: number): number => states[history.at(copy, back)];
    if (sequences) return (i) => sequences.earned(steps[(copy = i)], stateBefore);
    if (typeof rule !== "function") return (i) => rule[states[history.at(i, 1)]][actionOf(i)];
    return (i) =>
      checkNumber(
        "rewardFunction",
        rule(
          history.list(i).map(([state]) => state),
          actionOf(i),
        ),
      );
  }
}

/** Turns a uniform number into an index with the given probabilities. */
function picker(probabilities: Float64Array): (uniform: number) => number {
  let sum = 0;
  const sums = probabilities.map((share) => (sum += share));
  const last = probabilities.findLastIndex((share) => share > 0);
  return (uniform) => {
    let low = 0;
    for (let high = last; low < high;) {
      const middle = (low + high) >> 1;
      if (uniform < sums[middle]) high = middle;
      else low = middle + 1;
    }
    return low;
  };
}
