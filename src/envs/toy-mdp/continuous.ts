import { show } from "../../checks/words.js";
import type { LeafSpec } from "../../specs/leaf.js";
import { spec } from "../../specs/spec.js";
import { clamp } from "../classic/math.js";
import { lineDeviation } from "./line.js";
import { type Settings, hasOwnRewards, refusal } from "./params.js";
import { planeScene } from "./scenes.js";
import {
  type Dynamics,
  type Scene,
  type World,
  type WorldParts,
  checkNumber,
  checkPoint,
  drawStart,
  noiseOf,
} from "./world.js";

/** A point mass. The action, over its inertia, is the highest derivative of its position. */
export class ContinuousWorld implements World {
  readonly size: number;
  readonly observation: LeafSpec;
  readonly action: LeafSpec;
  readonly scene: Scene | string;
  private readonly relevant: readonly number[];
  private readonly target?: readonly number[];
  /** Those of the terminal cubes. */
  private readonly centres: readonly (readonly number[])[];

  constructor(private readonly settings: Settings) {
    const {
      stateSpaceDim: size,
      stateSpaceMax: most,
      actionSpaceMax,
      terminalStates,
      termStateEdge: edge = 0,
    } = settings;
    const all = Array.from({ length: size }, (_, k) => k);
    const { relevantIndices: relevant = all } = settings;
    checkSettings(settings, relevant);
    const isToPoint = settings.rewardFunction !== "moveAlongALine" && !hasOwnRewards(settings);
    this.size = size;
    this.relevant = relevant;
    if (isToPoint)
      this.target = checkPoint("targetPoint", settings.targetPoint ?? relevant.map(() => 0), relevant.length);
    if (this.target?.some((x) => Math.abs(x) > most))
      throw refusal(`"targetPoint" must lie within "stateSpaceMax" (${most}), but is ${show(this.target)}.`);
    const listed: readonly unknown[] = typeof terminalStates === "object" ? terminalStates : [];
    this.centres = listed.map((centre) => checkPoint("terminalStates", [centre].flat(), relevant.length));
    this.observation = spec.box({ low: -most, high: most, shape: [size] });
    this.action = spec.box({ low: -actionSpaceMax, high: actionSpaceMax, shape: [size] });
    const other = all.filter((k) => !relevant.includes(k));
    const axes = other.length > 0 ? [relevant, other] : [relevant];
    this.scene =
      most < Infinity && axes.every(({ length }) => length === 2)
        ? planeScene({
            axes,
            low: -most,
            extents: [2 * most, 2 * most],
            target: this.target,
            blocks: this.centres,
            edge,
          })
        : 'a picture needs a finite "stateSpaceMax", 2 relevant dimensions, and 0 or 2 irrelevant ones';
  }

  bind(parts: WorldParts): Dynamics {
    const { history, starts, action } = parts;
    const { size, settings } = this;
    const {
      stateSpaceMax: most,
      transitionDynamicsOrder: order,
      actionLossWeight: weight,
      delay,
      sequenceLength,
    } = settings;
    const { states } = history;
    const derivatives = parts.allocate("derivatives", order * size);
    const rest = (i: number): void => void derivatives.fill(0, i * order * size, (i + 1) * order * size);
    const push = this.pusher(parts, derivatives);
    const jitter = noiseOf("transitionNoise", settings.transitionNoise, parts.noise);
    const isEnd = this.endTest(parts);
    return {
      start(i, at) {
        rest(i);
        drawStart(() => {
          for (let k = 0; k < size; k++)
            states[at + k] = most < Infinity ? starts.uniform(i, -most, most) : starts.normal(i);
          return !isEnd(at);
        });
      },
      move(i, at) {
        push(i, at);
        for (let k = at; k < at + size; k++) {
          if (jitter) states[k] += jitter(i);
          if (Math.abs(states[k]) > most) rest(i);
          states[k] = clamp(states[k], -most, most);
        }
        return isEnd(at);
      },
      earned: this.earnings(parts),
      cost(i) {
        if (weight === 0 || history.steps[i] < sequenceLength + delay) return 0;
        let squares = 0;
        for (let k = i * size; k < (i + 1) * size; k++) squares += action[k] ** 2;
        return weight * Math.sqrt(squares);
      },
    };
  }

  /** Taylor's series is exact, as the highest derivative is constant during a step. */
  private pusher({ history, action }: WorldParts, derivatives: Float64Array): (copy: number, at: number) => void {
    const { size } = this;
    const { states } = history;
    const { transitionFunction: rule, transitionDynamicsOrder: order, inertia, timeUnit } = this.settings;
    if (typeof rule === "function") {
      return (i, at) =>
        states.set(checkPoint("transitionFunction", rule(history.point(at), this.actionOf(action, i)), size), at);
    }
    return (i, at) => {
      for (let k = 0; k < size; k++) {
        // Derivative n of this dimension lies at first + n * size.
        const first = (i * order - 1) * size + k;
        derivatives[first + order * size] = action[i * size + k] / inertia[k % inertia.length];
        for (let n = 0; n < order; n++) {
          let change = 0;
          for (let higher = order; higher > n; higher--)
            change = ((change + derivatives[first + higher * size]) * timeUnit) / (higher - n);
          if (n === 0) states[at + k] += change;
          else derivatives[first + n * size] += change;
        }
      }
    };
  }

  private endTest({ history }: WorldParts): (at: number) => boolean {
    const { relevant, centres, target } = this;
    const { terminalStates: rule, termStateEdge: edge = 0, targetRadius } = this.settings;
    const { states } = history;
    return (at) => {
      if (target && this.distance(states, at, target) < targetRadius) return true;
      if (typeof rule === "function") return rule(history.point(at));
      for (const centre of centres) {
        let k = 0;
        while (k < centre.length && Math.abs(states[at + relevant[k]] - centre[k]) <= edge / 2) k++;
        if (k === centre.length) return true;
      }
      return false;
    };
  }

  private earnings({ history, action }: WorldParts): Dynamics["earned"] {
    const { rewardFunction: rule, makeDenser, targetRadius, sequenceLength } = this.settings;
    const { target } = this;
    if (typeof rule === "function")
      return (i) => checkNumber("rewardFunction", rule(history.list(i), this.actionOf(action, i)));
    if (!target) {
      const deviation = lineDeviation(history, this.relevant, sequenceLength);
      return (i) => (history.steps[i] < sequenceLength ? 0 : -deviation(i));
    }
    const distance = (i: number, back: number): number => this.distance(history.states, history.at(i, back), target);
    return makeDenser ? (i) => distance(i, 1) - distance(i, 0) : (i) => Number(distance(i, 0) < targetRadius);
  }

  private distance(states: Float64Array, at: number, target: readonly number[]): number {
    let squares = 0;
    for (let k = 0; k < target.length; k++) squares += (states[at + this.relevant[k]] - target[k]) ** 2;
    return Math.sqrt(squares);
  }

  private actionOf(action: WorldParts["action"], copy: number): number[] {
    return Array.from(action.subarray(copy * this.size, (copy + 1) * this.size));
  }
}

function checkSettings(s: Settings, relevant: readonly number[]): void {
  const { stateSpaceDim: size, actionSpaceDim = size, inertia } = s;
  if (actionSpaceDim !== size)
    throw refusal(`"actionSpaceDim" must equal "stateSpaceDim" (${size}), but is ${actionSpaceDim}.`);
  if (relevant.length === 0 || new Set(relevant).size < relevant.length || relevant.some((k) => k >= size))
    throw refusal(`"relevantIndices" must be different dimensions from 0 to ${size - 1}, but are ${show(relevant)}.`);
  if (s.irrelevantFeatures && relevant.length === size)
    throw refusal('"irrelevantFeatures" needs "relevantIndices" that leave out some dimension.');
  if (inertia.length !== 1 && inertia.length !== size)
    throw refusal(`"inertia" must be one number or ${size}, but has ${inertia.length}.`);
  if (Array.isArray(s.terminalStates) && s.terminalStates.length > 0 && s.termStateEdge === undefined)
    throw refusal('"terminalStates" are the centres of cubes, which need a "termStateEdge".');
  if (s.rewardFunction === "moveAlongALine" && (s.sequenceLength < 3 || relevant.length < 2))
    throw refusal(
      '"moveAlongALine" needs a "sequenceLength" of 3 or more and 2 relevant dimensions, or every path is a line.',
    );
  for (const name of ["transitionFunction", "rewardFunction"] as const)
    if (Array.isArray(s[name]))
      throw refusal(`"${name}" is a table, which a continuous MDP cannot use. Give a function.`);
}
