import type { BoxSpec } from "../../specs/box.js";
import { spec } from "../../specs/spec.js";
import type { Copies } from "../copies.js";
import type { EnvOptions } from "../description.js";
import type { RenderContext, Rendered } from "../drawing.js";
import { Env } from "../env.js";
import { PENDULUM_DISPLAY as display, drawPendulum } from "./drawings.js";
import { clamp, wrapAngle } from "./math.js";

const MAX_SPEED = 8;
const MAX_TORQUE = 2;

/** Gravity, the rod's mass and length, and the seconds of a step. */
const params = { g: 10, m: 1, l: 1, dt: 0.05 };
const contextBounds = { g: [0, Infinity], m: [1e-6, Infinity], l: [1e-6, Infinity], dt: [0, Infinity] } as const;

/** Swing a rod up with a weak motor and hold it there. A step costs angle² + 0.1 speed² + 0.001 torque². */
export class Pendulum extends Env<BoxSpec<"float32">, BoxSpec<"float32">, typeof params> {
  /** For each copy: the angle from upright, and the angular velocity. */
  readonly state = this.allocate("physics", [2]);

  constructor(options?: EnvOptions<typeof params>) {
    const observation = spec.box({ low: [-1, -1, -MAX_SPEED], high: [1, 1, MAX_SPEED] });
    const action = spec.box({ low: -MAX_TORQUE, high: MAX_TORQUE, shape: [1] });
    super({ id: "Pendulum-v1", observation, action, maxSteps: 200, params, contextBounds, display }, options);
  }

  protected override renderCopy(copy: number, context: RenderContext): Rendered {
    return drawPendulum(context, this.state[2 * copy], this.state[2 * copy + 1]);
  }

  protected resetCopies(copies: Copies): void {
    const { random } = this;
    for (const i of copies) this.place(i, random.uniform(i, -Math.PI, Math.PI), random.uniform(i, -1, 1));
  }

  protected stepCopies(copies: Copies): void {
    const { state } = this;
    const { action: torque, reward } = this.buffers;
    const { g, m, l, dt } = this.params;
    for (const i of copies) {
      const angle = state[2 * i];
      const speed = state[2 * i + 1];
      reward[i] = -(wrapAngle(angle) ** 2 + 0.1 * speed ** 2 + 0.001 * torque[i] ** 2);
      // A uniform rod: the moment of inertia about its end is m l² / 3.
      const acceleration = (3 * (0.5 * m[i] * g[i] * l[i] * Math.sin(angle) + torque[i])) / (m[i] * l[i] ** 2);
      const newSpeed = clamp(speed + dt[i] * acceleration, -MAX_SPEED, MAX_SPEED);
      this.place(i, angle + dt[i] * newSpeed, newSpeed);
    }
  }

  private place(i: number, angle: number, speed: number): void {
    const { observation } = this.buffers;
    this.state[2 * i] = angle;
    observation[3 * i] = Math.cos(angle);
    observation[3 * i + 1] = Math.sin(angle);
    observation[3 * i + 2] = this.state[2 * i + 1] = speed;
  }
}
