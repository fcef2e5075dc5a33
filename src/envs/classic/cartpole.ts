import type { BoxSpec } from "../../specs/box.js";
import type { DiscreteSpec } from "../../specs/discrete.js";
import { spec } from "../../specs/spec.js";
import type { Copies } from "../copies.js";
import type { EnvOptions } from "../description.js";
import type { RenderContext, Rendered } from "../drawing.js";
import { Env } from "../env.js";
import { CARTPOLE_DISPLAY as display, drawCartPole } from "./drawings.js";
import { cos, sin } from "./math.js";

const MAX_POSITION = 2.4;
const MAX_ANGLE = (12 * Math.PI) / 180;

/** `length` is half the pole's, and `tau` the seconds of a step. */
const params = { gravity: 9.8, massCart: 1, massPole: 0.1, length: 0.5, forceMag: 10, tau: 0.02 };
const contextBounds = {
  gravity: [0.1, Infinity],
  massCart: [0.1, 10],
  massPole: [0.01, 1],
  length: [0.05, 5],
  forceMag: [1, 100],
  tau: [0.002, 0.2],
} as const;

/** Push a cart left (0) or right (1) to keep its pole up (Barto, Sutton and Anderson, 1983). Each step earns 1. */
export class CartPole extends Env<BoxSpec<"float32">, DiscreteSpec, typeof params> {
  /** For each copy: position, velocity, angle, angular velocity. */
  readonly state = this.allocate("physics", [4]);

  constructor(options?: EnvOptions<typeof params>) {
    const high = [2 * MAX_POSITION, Infinity, 2 * MAX_ANGLE, Infinity];
    const observation = spec.box({ low: high.map((bound) => -bound), high });
    super(
      { id: "CartPole-v1", observation, action: spec.discrete(2), maxSteps: 500, params, contextBounds, display },
      options,
    );
  }

  protected override renderCopy(copy: number, context: RenderContext): Rendered {
    return drawCartPole(context, {
      position: this.state[4 * copy],
      angle: this.state[4 * copy + 2],
      pole: 2 * this.params.length[copy],
      limit: MAX_POSITION,
    });
  }

  protected resetCopies(copies: Copies): void {
    const { state, random } = this;
    const { observation } = this.buffers;
    for (const i of copies) {
      for (let at = 4 * i; at < 4 * i + 4; at++) observation[at] = state[at] = random.uniform(i, -0.05, 0.05);
    }
  }

  protected stepCopies(copies: Copies): void {
    const { state } = this;
    const { action, observation, reward, terminated } = this.buffers;
    const { gravity, massCart, massPole, length, forceMag, tau } = this.params;
    for (const i of copies) {
      const at = 4 * i;
      const velocity = state[at + 1];
      const angle = state[at + 2];
      const spin = state[at + 3];
      const sine = sin(angle);
      const cosine = cos(angle);
      const arm = length[i];
      const pole = massPole[i];
      const dt = tau[i];

      const perMass = 1 / (massCart[i] + pole);
      const poleShare = pole * perMass;
      // What the push and the pole's swing alone would do to the cart.
      const drift = (2 * action[i] - 1) * forceMag[i] * perMass + poleShare * arm * spin * spin * sine;
      const spinRate = (gravity[i] * sine - cosine * drift) / (arm * (4 / 3 - poleShare * cosine * cosine));
      const acceleration = drift - poleShare * arm * spinRate * cosine;

      const newPosition = state[at] + dt * velocity;
      const newAngle = angle + dt * spin;
      observation[at] = state[at] = newPosition;
      observation[at + 1] = state[at + 1] = velocity + dt * acceleration;
      observation[at + 2] = state[at + 2] = newAngle;
      observation[at + 3] = state[at + 3] = spin + dt * spinRate;
      reward[i] = 1;
      if (Math.abs(newPosition) > MAX_POSITION || Math.abs(newAngle) > MAX_ANGLE) terminated[i] = 1;
    }
  }
}
