import { show } from "../../checks/words.js";
import type { LeafSpec } from "../../specs/leaf.js";
import { spec } from "../../specs/spec.js";
import { clamp } from "../classic/math.js";
import { type Settings, hasOwnRewards, refusal } from "./params.js";
import { planeScene } from "./scenes.js";
import { type Dynamics, type Scene, type World, type WorldParts, checkPoint, drawStart } from "./world.js";

/** The cells of a rectangle. Along each axis, an action goes back (0), stays (1) or goes on (2). */
export class GridWorld implements World {
  readonly size: number;
  readonly observation: LeafSpec;
  readonly action: LeafSpec;
  readonly scene: Scene;
  private readonly target: readonly number[];
  private readonly holes: readonly (readonly number[])[];

  constructor(private readonly settings: Settings) {
    const { gridShape: shape, irrelevantFeatures, terminalStates } = settings;
    const targetPoint = settings.targetPoint ?? shape.map((n) => n - 1);
    if (settings.transitionFunction || hasOwnRewards(settings) || settings.rewardFunction === "moveAlongALine")
      throw refusal('a grid has its own moves, and only the reward "moveToAPoint". For others, use a discrete MDP.');
    function checkCell(name: string, given: unknown): readonly number[] {
      const cell = checkPoint(name, given, 2);
      if (cell.every((x, k) => Number.isInteger(x) && x >= 0 && x < shape[k])) return cell;
      throw refusal(
        `"${name}" must give cells of the ${shape.join(" by ")} grid, counted from 0, but has ${show(cell)}.`,
      );
    }
    const listed: readonly unknown[] = typeof terminalStates === "object" ? terminalStates : [];
    this.target = checkCell("targetPoint", targetPoint);
    this.holes = listed.map((cell) => checkCell("terminalStates", cell));
    const sides = irrelevantFeatures ? [...shape, ...shape] : shape;
    this.size = sides.length;
    this.observation = spec.box({ low: 0, high: sides.map((n) => n - 1) });
    this.action = spec.multiDiscrete(sides.map(() => 3));
    const axes = [
      [0, 1],
      [2, 3],
    ].slice(0, this.size / 2);
    this.scene = planeScene({
      axes,
      low: -0.5,
      extents: shape,
      target: this.target,
      blocks: this.holes,
      edge: 1,
      hasCells: true,
    });
  }

  bind({ history, action, starts, noise }: WorldParts): Dynamics {
    const { size, target } = this;
    const { gridShape: shape, terminalStates: rule, makeDenser } = this.settings;
    const { states } = history;
    const chance = this.settings.transitionNoise as number;
    const holes = new Set(this.holes.map(([x, y]) => x * shape[1] + y));
    const distance = (at: number): number => Math.abs(states[at] - target[0]) + Math.abs(states[at + 1] - target[1]);
    const isEnd = (at: number): boolean =>
      distance(at) === 0 ||
      (typeof rule === "function"
        ? rule([states[at], states[at + 1]])
        : holes.has(states[at] * shape[1] + states[at + 1]));
    return {
      start(i, at) {
        drawStart(() => {
          for (let k = 0; k < size; k++) states[at + k] = starts.integer(i, shape[k % 2]);
          return !isEnd(at);
        });
      },
      move(i, at) {
        // The action as a number in base 3, so that noise can pick any other.
        let code = 0;
        for (let k = size - 1; k >= 0; k--) code = 3 * code + action[i * size + k];
        if (chance > 0 && noise.next(i) < chance) code = (code + 1 + noise.integer(i, 3 ** size - 1)) % 3 ** size;
        for (let k = 0; k < size; k++, code = Math.floor(code / 3))
          states[at + k] = clamp(states[at + k] + (code % 3) - 1, 0, shape[k % 2] - 1);
        return isEnd(at);
      },
      earned: (i) =>
        makeDenser ? distance(history.at(i, 1)) - distance(history.at(i)) : Number(distance(history.at(i)) === 0),
    };
  }
}
