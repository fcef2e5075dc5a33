import {
  type BoxSpec,
  type Copies,
  type EnvOptions,
  type FunctionOptimizable,
  GoalEnv,
  type InitialOptions,
  Problem,
  SeparableEnv,
  type SingleOptimizable,
  spec,
} from "lockstep-rl";

const line = spec.box({ low: -1, high: 1, shape: [1] });

/** A problem that notes every point at which it is evaluated. */
export function problemOf(objective: (x: number[]) => number, start: number[], more: Partial<SingleOptimizable> = {}) {
  const visited: number[][] = [];
  const problem: SingleOptimizable = {
    optimizationSpace: spec.box({ shape: [start.length], dtype: "float64" }),
    getInitialParams: () => start,
    computeSingleObjective(params) {
      visited.push([...params]);
      return objective([...params]);
    },
    ...more,
  };
  return { problem, visited };
}

export default class Bowl extends Problem implements SingleOptimizable {
  static override readonly metadata = { machine: "none", display: { width: 40, height: 20 } };
  readonly optimizationSpace = line;
  closed = 0;
  private last = 0;

  getInitialParams({ seed }: InitialOptions = {}): number[] {
    this.reseed(seed);
    return [(this.last = this.rng())];
  }

  computeSingleObjective([x]: Float64Array): number {
    return (this.last = x) ** 2;
  }

  override close(): void {
    this.closed++;
  }

  protected override draw(): string {
    return `at ${this.last}`;
  }
}

/** The best setting at time t is t / 10. */
export class Ramp extends Problem implements FunctionOptimizable {
  readonly settings = new Map<number, number>();
  failsAt = NaN;

  getOptimizationSpace(): BoxSpec {
    return line;
  }

  getInitialParams(): number[] {
    return [0];
  }

  computeFunctionObjective(time: number, [x]: Float64Array): number {
    this.settings.set(time, x);
    if (time === this.failsAt && x !== 0) throw new Error("beam lost");
    return (x - time / 10) ** 2;
  }
}

/** The action moves a point. It ends near 1, and is cut short below -1. */
export class Slider extends SeparableEnv<BoxSpec<"float32">> {
  constructor(options?: EnvOptions) {
    super({ id: "Slider-v0", observation: spec.box({ shape: [1] }), action: line, maxSteps: 20 }, options);
  }

  computeReward(observation: ArrayLike<number>): number {
    return -Math.abs(observation[0] - 1);
  }

  computeTerminated(_: ArrayLike<number>, reward: number): boolean {
    return reward > -0.2;
  }

  override computeTruncated(observation: ArrayLike<number>): boolean {
    return observation[0] < -1;
  }

  protected resetCopies(copies: Copies): void {
    for (const i of copies) this.buffers.observation[i] = 0;
  }

  protected computeObservations(copies: Copies): void {
    for (const i of copies) this.buffers.observation[i] += this.buffers.action[i];
  }
}

/** The action is the place to go to. */
export class Reach extends GoalEnv<BoxSpec<"float32">> {
  constructor(options?: EnvOptions) {
    const observation = spec.composite({ observation: line, achieved_goal: line, desired_goal: line });
    super({ id: "Reach-v0", observation, action: line, maxSteps: 5 }, options);
  }

  computeReward(achieved: ArrayLike<number>, desired: ArrayLike<number>): number {
    return -Math.abs(achieved[0] - desired[0]);
  }

  computeTerminated(achieved: ArrayLike<number>, desired: ArrayLike<number>): boolean {
    return this.computeReward(achieved, desired) > -0.1;
  }

  protected resetCopies(copies: Copies): void {
    const { observation, achieved_goal, desired_goal } = this.buffers.observation;
    for (const i of copies) [observation[i], achieved_goal[i], desired_goal[i]] = [0, 0, this.random.uniform(i, -1, 1)];
  }

  protected computeObservations(copies: Copies): void {
    const { observation, achieved_goal } = this.buffers.observation;
    for (const i of copies) observation[i] = achieved_goal[i] = this.buffers.action[i];
  }
}
