import type { Streams } from "../../random/streams.js";
import type { BoxSpec } from "../../specs/box.js";
import type { DiscreteSpec } from "../../specs/discrete.js";
import { spec } from "../../specs/spec.js";
import type { Copies } from "../copies.js";
import type { EnvOptions } from "../description.js";
import type { RenderContext, Rendered } from "../drawing.js";
import { Env } from "../env.js";
import type { ParamColumns } from "../params.js";
import { VALLEY_DISPLAY as display, drawValley } from "./drawings.js";
import { clamp } from "./math.js";

export const LEFT_WALL = -1.2;
export const RIGHT_EDGE = 0.6;
const MAX_SPEED = 0.07;

const observation = spec.box({ low: [LEFT_WALL, -MAX_SPEED], high: [RIGHT_EDGE, MAX_SPEED] });
const hillParams = { gravity: 0.0025, goalPosition: 0.5, goalVelocity: 0 };
const discreteParams = { ...hillParams, force: 0.001 };
const continuousParams = { ...hillParams, goalPosition: 0.45, power: 0.0015 };
const contextBounds = { gravity: [0, Infinity] } as const;

/** The valley that both cars drive in (Moore, 1990). `state` holds each copy's position and velocity. */
class Valley {
  constructor(
    private readonly state: Float64Array,
    private readonly shown: Float32Array,
    private readonly params: ParamColumns<typeof hillParams>,
  ) {}

  start(copies: Copies, random: Streams): void {
    for (const i of copies) this.place(i, random.uniform(i, -0.6, -0.4), 0);
  }

  /** Moves car `i` under the engine's `push`, and tells whether it has reached the goal. */
  drive(i: number, push: number): boolean {
    const { gravity, goalPosition, goalVelocity } = this.params;
    const from = this.state[2 * i];
    const speed = clamp(this.state[2 * i + 1] + push - gravity[i] * Math.cos(3 * from), -MAX_SPEED, MAX_SPEED);
    const position = clamp(from + speed, LEFT_WALL, RIGHT_EDGE);
    const velocity = position === LEFT_WALL ? Math.max(speed, 0) : speed;
    this.place(i, position, velocity);
    return position >= goalPosition[i] && velocity >= goalVelocity[i];
  }

  render(i: number, context: RenderContext): Rendered {
    return drawValley(context, this.state[2 * i], this.state[2 * i + 1], this.params.goalPosition[i]);
  }

  private place(i: number, position: number, velocity: number): void {
    this.shown[2 * i] = this.state[2 * i] = position;
    this.shown[2 * i + 1] = this.state[2 * i + 1] = velocity;
  }
}

/** Rock a weak car out of a valley by pushing left (0), not at all (1) or right (2). Each step costs 1. */
export class MountainCar extends Env<BoxSpec<"float32">, DiscreteSpec, typeof discreteParams> {
  readonly state = this.allocate("physics", [2]);
  private readonly valley = new Valley(this.state, this.buffers.observation, this.params);

  constructor(options?: EnvOptions<typeof discreteParams>) {
    super(
      {
        id: "MountainCar-v0",
        observation,
        action: spec.discrete(3),
        maxSteps: 200,
        params: discreteParams,
        contextBounds,
        display,
      },
      options,
    );
  }

  protected override renderCopy(copy: number, context: RenderContext): Rendered {
    return this.valley.render(copy, context);
  }

  protected resetCopies(copies: Copies): void {
    this.valley.start(copies, this.random);
  }

  protected stepCopies(copies: Copies): void {
    const { action, reward, terminated } = this.buffers;
    const { force } = this.params;
    for (const i of copies) {
      if (this.valley.drive(i, (action[i] - 1) * force[i])) terminated[i] = 1;
      reward[i] = -1;
    }
  }
}

/** The same with a throttle from -1 to 1. The goal earns 100, and a step costs 0.1 throttle². */
export class MountainCarContinuous extends Env<BoxSpec<"float32">, BoxSpec<"float32">, typeof continuousParams> {
  readonly state = this.allocate("physics", [2]);
  private readonly valley = new Valley(this.state, this.buffers.observation, this.params);

  constructor(options?: EnvOptions<typeof continuousParams>) {
    const action = spec.box({ low: -1, high: 1, shape: [1] });
    super(
      {
        id: "MountainCarContinuous-v0",
        observation,
        action,
        maxSteps: 999,
        params: continuousParams,
        contextBounds,
        display,
      },
      options,
    );
  }

  protected override renderCopy(copy: number, context: RenderContext): Rendered {
    return this.valley.render(copy, context);
  }

  protected resetCopies(copies: Copies): void {
    this.valley.start(copies, this.random);
  }

  protected stepCopies(copies: Copies): void {
    const { action: throttle, reward, terminated } = this.buffers;
    const { power } = this.params;
    for (const i of copies) {
      if (this.valley.drive(i, throttle[i] * power[i])) terminated[i] = 1;
      reward[i] = 100 * terminated[i] - 0.1 * throttle[i] ** 2;
    }
  }
}
