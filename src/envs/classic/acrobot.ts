import type { BoxSpec } from "../../specs/box.js";
import type { DiscreteSpec } from "../../specs/discrete.js";
import { spec } from "../../specs/spec.js";
import type { Copies } from "../copies.js";
import type { EnvOptions } from "../description.js";
import type { RenderContext, Rendered } from "../drawing.js";
import { Env } from "../env.js";
import { ACROBOT_DISPLAY as display, drawAcrobot } from "./drawings.js";
import { clamp, wrapAngle } from "./math.js";

const GRAVITY = 9.8;
const MAX_SPEEDS = [4 * Math.PI, 9 * Math.PI];

/** Classical Runge-Kutta: how far into the step each slope is taken, and its weight. */
const OFFSETS = [0, 0.5, 0.5, 1];
const WEIGHTS = [1 / 6, 1 / 3, 1 / 3, 1 / 6];

/** `linkComPos` is a link's centre of mass from its joint, and `linkMoi` each link's moment of inertia. */
const params = { linkLength1: 1, linkMass1: 1, linkMass2: 1, linkComPos1: 0.5, linkComPos2: 0.5, linkMoi: 1, dt: 0.2 };
const contextBounds = {
  linkLength1: [0.1, 10],
  linkMass1: [0.1, 10],
  linkMass2: [0.1, 10],
  linkComPos1: [0, 1],
  linkComPos2: [0, 1],
  linkMoi: [0.1, 10],
  dt: [0, Infinity],
} as const;

/**
 * Swing the tip of a two-link chain above a line, with a torque of -1, 0 or 1 at the middle joint (Sutton, 1996).
 * Each step costs 1, but for the one that gets there.
 */
export class Acrobot extends Env<BoxSpec<"float32">, DiscreteSpec, typeof params> {
  /** For each copy: the first link's angle from hanging, the second's from the first, and both angular velocities. */
  readonly state = this.allocate("physics", [4]);
  private readonly point = new Float64Array(4);
  private readonly slope = new Float64Array(4);
  private readonly sum = new Float64Array(4);

  constructor(options?: EnvOptions<typeof params>) {
    const high = [1, 1, 1, 1, ...MAX_SPEEDS];
    const observation = spec.box({ low: high.map((bound) => -bound), high });
    super(
      { id: "Acrobot-v1", observation, action: spec.discrete(3), maxSteps: 500, params, contextBounds, display },
      options,
    );
  }

  protected override renderCopy(copy: number, context: RenderContext): Rendered {
    return drawAcrobot(context, this.state[4 * copy], this.state[4 * copy + 1]);
  }

  protected resetCopies(copies: Copies): void {
    for (const i of copies) {
      for (let k = 0; k < 4; k++) this.state[4 * i + k] = this.random.uniform(i, -0.1, 0.1);
      this.observe(i);
    }
  }

  protected stepCopies(copies: Copies): void {
    const { state, point, slope, sum } = this;
    const { action, reward, terminated } = this.buffers;
    const { dt } = this.params;
    for (const i of copies) {
      const at = 4 * i;
      for (let k = 0; k < 4; k++) sum[k] = slope[k] = 0;
      for (let stage = 0; stage < 4; stage++) {
        for (let k = 0; k < 4; k++) point[k] = state[at + k] + OFFSETS[stage] * dt[i] * slope[k];
        this.findSlope(i, action[i] - 1);
        for (let k = 0; k < 4; k++) sum[k] += WEIGHTS[stage] * slope[k];
      }
      for (let link = 0; link < 2; link++) {
        state[at + link] = wrapAngle(state[at + link] + dt[i] * sum[link]);
        state[at + 2 + link] = clamp(state[at + 2 + link] + dt[i] * sum[2 + link], -MAX_SPEEDS[link], MAX_SPEEDS[link]);
      }
      const height = -Math.cos(state[at]) - Math.cos(state[at] + state[at + 1]);
      if (height > 1) terminated[i] = 1;
      else reward[i] = -1;
      this.observe(i);
    }
  }

  /** Solves the equations of motion, inertia matrix × acceleration = force, at `point` into `slope`. */
  private findSlope(i: number, torque: number): void {
    const { point, slope } = this;
    const { linkLength1, linkMass1, linkMass2, linkComPos1, linkComPos2, linkMoi } = this.params;
    const spin1 = point[2];
    const spin2 = point[3];
    const coupling = linkMass2[i] * linkLength1[i] * linkComPos2[i];
    const aligned = coupling * Math.cos(point[1]);
    const crossed = coupling * Math.sin(point[1]);

    const m22 = linkMass2[i] * linkComPos2[i] ** 2 + linkMoi[i];
    const m12 = m22 + aligned;
    const m11 =
      m22 + 2 * aligned + linkMass1[i] * linkComPos1[i] ** 2 + linkMass2[i] * linkLength1[i] ** 2 + linkMoi[i];
    const weight2 = GRAVITY * linkMass2[i] * linkComPos2[i] * Math.sin(point[0] + point[1]);
    const weight1 = GRAVITY * (linkMass1[i] * linkComPos1[i] + linkMass2[i] * linkLength1[i]) * Math.sin(point[0]);
    const force1 = crossed * spin2 * (spin2 + 2 * spin1) - weight1 - weight2;
    const force2 = torque - crossed * spin1 * spin1 - weight2;

    const determinant = m11 * m22 - m12 * m12;
    slope[0] = spin1;
    slope[1] = spin2;
    slope[2] = (m22 * force1 - m12 * force2) / determinant;
    slope[3] = (m11 * force2 - m12 * force1) / determinant;
  }

  private observe(i: number): void {
    const { state } = this;
    const { observation } = this.buffers;
    for (let link = 0; link < 2; link++) {
      observation[6 * i + 2 * link] = Math.cos(state[4 * i + link]);
      observation[6 * i + 2 * link + 1] = Math.sin(state[4 * i + link]);
      observation[6 * i + 4 + link] = state[4 * i + 2 + link];
    }
  }
}
