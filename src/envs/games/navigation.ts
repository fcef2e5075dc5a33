import * as z from "zod";
import { count, parseOptions } from "../../checks/options.js";
import { spec } from "../../specs/spec.js";
import type { AgentBuffers } from "../agents/table.js";
import type { Copies } from "../copies.js";
import { type EnvOptions, fixedValuesIn } from "../description.js";
import type { RenderContext, Rendered } from "../drawing.js";
import { Env } from "../env.js";
import { AGENT_RADIUS, drawNavigation } from "./drawings.js";

const ID = "Navigation-v0";
const fixedSchema = z.strictObject({
  agents: count.max(100).default(3),
  continuousActions: z.boolean().default(false),
});
export const NAVIGATION_FIXED_PARAMS = Object.keys(fixedSchema.shape);

const PARAMS = { localRatio: 0.5 };
const [TIME_STEP, DAMPING, THRUST] = [0.1, 0.25, 5];
const [CONTACT_FORCE, CONTACT_MARGIN] = [100, 0.001];
/** Beyond this gap, the force of a contact is below 1e-18. */
const OUT_OF_TOUCH = 40 * CONTACT_MARGIN;
/** The thrust of: stay, left, right, down, up. */
const [PUSH_X, PUSH_Y] = [
  [0, -1, 1, 0, 0],
  [0, 0, 0, -1, 1],
];

/**
 * Agents must cover as many landmarks without colliding, by the rules of the particle environment "simple spread" (Lowe
 * et al., 2017). Each pays for every landmark's distance to its nearest agent and, at `localRatio`, for its collisions.
 */
export class Navigation extends Env<never, never, typeof PARAMS> {
  /** For each copy, x and y of each agent or landmark. */
  private readonly positions: Float64Array;
  private readonly velocities: Float64Array;
  private readonly landmarks: Float64Array;
  private readonly forces: Float64Array;
  private readonly agents = this.agentBuffers as (AgentBuffers & Record<"observation" | "action", Float32Array>)[];
  private readonly isContinuous: boolean;

  constructor(options?: EnvOptions<typeof PARAMS>) {
    const { agents: n, continuousActions } = parseOptions(`${ID}: params`, fixedSchema, fixedValuesIn(options));
    const action = continuousActions ? spec.box({ low: 0, high: 1, shape: [5] }) : spec.discrete(5);
    const specs = { observation: spec.box({ shape: [6 * n] }), action };
    const agents = Object.fromEntries(Array.from({ length: n }, (_, k) => [`agent_${k}`, specs]));
    const state = spec.box({ shape: [6 * n * n] });
    super({ id: ID, agents, state, maxSteps: 25, params: PARAMS, display: { width: 500, height: 500 } }, options);
    [this.positions, this.velocities, this.landmarks] = ["positions", "velocities", "landmarks"].map((name) =>
      this.allocate(name, [2 * n]),
    );
    this.forces = new Float64Array(2 * n);
    this.isContinuous = continuousActions;
  }

  protected override renderCopy(copy: number, context: RenderContext): Rendered {
    const row = (data: Float64Array): Float64Array =>
      data.subarray(copy * this.forces.length, (copy + 1) * this.forces.length);
    drawNavigation(context, row(this.positions), row(this.landmarks));
  }

  protected resetCopies(copies: Copies): void {
    const width = this.forces.length;
    for (const i of copies) {
      for (const places of [this.positions, this.landmarks])
        for (let at = i * width; at < (i + 1) * width; at++) places[at] = 2 * this.random.next(i) - 1;
      this.velocities.fill(0, i * width, (i + 1) * width);
      this.observe(i);
    }
  }

  protected stepCopies(copies: Copies): void {
    const { positions, velocities, forces } = this;
    for (const i of copies) {
      this.push(i);
      this.collide(i);
      for (let k = 0, at = i * forces.length; k < forces.length; k++, at++) {
        positions[at] += velocities[at] * TIME_STEP;
        velocities[at] = velocities[at] * (1 - DAMPING) + forces[k] * TIME_STEP;
      }
      this.pay(i);
      this.observe(i);
    }
  }

  private push(i: number): void {
    const { agents, forces, isContinuous } = this;
    for (let k = 0; k < agents.length; k++) {
      const { action } = agents[k];
      forces[2 * k] = THRUST * (isContinuous ? action[5 * i + 2] - action[5 * i + 1] : PUSH_X[action[i]]);
      forces[2 * k + 1] = THRUST * (isContinuous ? action[5 * i + 4] - action[5 * i + 3] : PUSH_Y[action[i]]);
    }
  }

  private collide(i: number): void {
    const { positions, forces } = this;
    const start = i * forces.length;
    for (let a = 0; a < forces.length; a += 2) {
      for (let b = a + 2; b < forces.length; b += 2) {
        const x = positions[start + a] - positions[start + b];
        const y = positions[start + a + 1] - positions[start + b + 1];
        const distance = Math.sqrt(x * x + y * y);
        const overlap = 2 * AGENT_RADIUS - distance;
        if (overlap < -OUT_OF_TOUCH || distance === 0) continue;
        // A softplus of the overlap, in a form that cannot overflow.
        const depth = Math.max(overlap, 0) + CONTACT_MARGIN * Math.log1p(Math.exp(-Math.abs(overlap) / CONTACT_MARGIN));
        const strength = (CONTACT_FORCE * depth) / distance;
        forces[a] += strength * x;
        forces[a + 1] += strength * y;
        forces[b] -= strength * x;
        forces[b + 1] -= strength * y;
      }
    }
  }

  private pay(i: number): void {
    const { positions, landmarks, agents } = this;
    const start = 2 * i * agents.length;
    const end = start + 2 * agents.length;
    const ratio = this.params.localRatio[i];
    let distances = 0;
    for (let mark = start; mark < end; mark += 2) {
      let nearest = Infinity;
      for (let at = start; at < end; at += 2) nearest = Math.min(nearest, squared(positions, at, landmarks, mark));
      distances += Math.sqrt(nearest);
    }
    for (let k = 0, own = start; own < end; k++, own += 2) {
      let collisions = 0;
      for (let at = start; at < end; at += 2)
        if (at !== own && squared(positions, at, positions, own) < (2 * AGENT_RADIUS) ** 2) collisions++;
      agents[k].reward[i] = -(1 - ratio) * distances - ratio * collisions;
    }
  }

  /** Its velocity and place, and the ways to the landmarks and to the others. The rest, for messages, stays 0. */
  private observe(i: number): void {
    const { positions, velocities, landmarks, agents } = this;
    const state = this.buffers.state as Float32Array;
    const size = 6 * agents.length;
    const start = 2 * i * agents.length;
    const end = start + 2 * agents.length;
    for (let k = 0, own = start; own < end; k++, own += 2) {
      const { observation } = agents[k];
      let to = i * size;
      for (let axis = 0; axis < 2; axis++) observation[to++] = velocities[own + axis];
      for (let axis = 0; axis < 2; axis++) observation[to++] = positions[own + axis];
      for (let at = start; at < end; at++) observation[to++] = landmarks[at] - positions[own + (at & 1)];
      for (let at = start; at < end; at++)
        if ((at & ~1) !== own) observation[to++] = positions[at] - positions[own + (at & 1)];
      for (let from = i * size, at = (i * agents.length + k) * size; from < to;) state[at++] = observation[from++];
    }
  }
}

function squared(first: Float64Array, a: number, second: Float64Array, b: number): number {
  const x = first[a] - second[b];
  const y = first[a + 1] - second[b + 1];
  return x * x + y * y;
}
