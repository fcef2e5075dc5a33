import { InputError } from "../checks/errors.js";
import type { Core } from "../envs/core.js";
import { Cursor } from "../envs/scribe.js";
import type { ResetHints } from "../envs/stage.js";
import { type PlainWriter, plainReader } from "../specs/plain.js";
import { firstNonFinite } from "../tensordict/dtype.js";
import type { Entry } from "../tensordict/tensordict.js";
import { LONGEST_SKIP, type Scene, type SceneContext } from "./definition.js";
import { observeJoints } from "./describe.js";
import type { Layout, Physics } from "./physics.js";

/** Runs a scene's hooks between an engine's physics and the buffers. Each call is about the copy that `physics` shows. */
export class Task {
  readonly cursor: Cursor;
  private readonly context: SceneContext & { options: ResetHints };
  private readonly states: unknown[];
  private readonly readAction: (copy: number) => unknown;
  private readonly writeObservation?: PlainWriter;
  private blowUps = 0;

  constructor(
    private readonly scene: Scene,
    private readonly layout: Layout,
    private readonly physics: Physics,
    private readonly core: Core,
  ) {
    const { port, numEnvs, store, random } = core;
    const cursor = (this.cursor = new Cursor(core));
    const states = (this.states = store.addPlain(["task"], new Array<unknown>(numEnvs).fill(undefined)));
    this.readAction = plainReader(port.input.get<Entry>("action"));
    this.writeObservation = cursor.writer(port.outputSpec, port.output, "observation", "observe");
    this.context = {
      rng: () => random.next(cursor.copy),
      params: core.params.viewOf(() => cursor.copy) as SceneContext["params"],
      options: {},
      get state() {
        return states[cursor.copy];
      },
    };
  }

  /** Turns the starting state into that of a new episode. */
  reset(copy: number, options: ResetHints): void {
    const { physics, context } = this;
    this.at(copy, "reset");
    const { resetNoise } = context.params;
    if (resetNoise !== 0) this.shake(copy, resetNoise);
    context.options = options;
    this.states[copy] = this.scene.reset?.(physics, context);
    this.checkFinite("qpos");
    this.checkFinite("qvel");
  }

  /** Sets the controls, and returns how many steps of the physics they last. */
  act(copy: number): number {
    const { physics, context, scene, core } = this;
    this.at(copy, "act");
    const { frameSkip } = context.params;
    if (!Number.isInteger(frameSkip) || frameSkip < 1 || frameSkip > LONGEST_SKIP) {
      throw new InputError(
        `${core.id}: "frameSkip" must be a whole number from 1 to ${LONGEST_SKIP}, but copy ${this.cursor.number} has ${frameSkip}.`,
      );
    }
    const action = this.readAction(copy) as number[];
    if (scene.act) scene.act(physics, action, context);
    else physics.ctrl.set(action);
    // MuJoCo would set all controls to 0, and go on.
    this.checkFinite("ctrl");
    return frameSkip;
  }

  /** Follows each step of the physics, and says whether the episode has ended. */
  judge(copy: number): boolean {
    const { physics, context, scene, cursor } = this;
    const { reward, terminated, truncated } = this.core.port.signals;
    this.at(copy, "reward");
    const earned = scene.reward ? scene.reward(physics, context) : 0;
    if (typeof earned !== "number") throw cursor.fault("must return a number", earned);
    reward[copy] += earned;
    cursor.rule = "terminated";
    if (scene.terminated) terminated[copy] = this.flag(scene.terminated(physics, context));
    cursor.rule = "truncated";
    if (scene.truncated) truncated[copy] = this.flag(scene.truncated(physics, context));
    return (terminated[copy] | truncated[copy]) !== 0;
  }

  observe(copy: number): void {
    const { physics, context, scene } = this;
    this.at(copy, "observe");
    this.writeObservation?.(copy, scene.observe ? scene.observe(physics, context) : observeJoints(physics));
  }

  /**
   * Ends an episode whose simulation has failed. The step shows the last good observation and earns nothing. It is a
   * truncation, so that no learner gains by breaking the physics to escape a task's costs.
   */
  abandon(copy: number, reason: string): void {
    const { reward, truncated } = this.core.port.signals;
    reward[copy] = 0;
    truncated[copy] = 1;
    const times = ++this.blowUps;
    if (!Number.isInteger(Math.log10(times))) return;
    console.warn(
      `${this.core.id}: the simulation of copy ${this.core.firstCopy + copy} blew up (${reason}), so its episode was ` +
        `cut short${times > 1 ? `. That is ${times} times so far` : ""}. Try a shorter timestep, more damping or weaker actuators.`,
    );
  }

  private at(copy: number, rule: string): void {
    this.cursor.copy = copy;
    this.cursor.rule = rule;
  }

  private flag(value: unknown): number {
    if (typeof value === "boolean") return Number(value);
    throw this.cursor.fault("must return true or false", value);
  }

  private checkFinite(name: "qpos" | "qvel" | "ctrl"): void {
    const values = this.physics[name];
    if (firstNonFinite(values, 0, values.length) >= 0) throw this.cursor.fault(`must leave "${name}" finite`, values);
  }

  private shake(copy: number, noise: number): void {
    const { qpos, qvel } = this.physics;
    for (const values of [qpos, qvel])
      for (let k = 0; k < values.length; k++) values[k] += this.core.random.uniform(copy, -noise, noise);
    for (const joint of this.layout.joints) {
      const [start, end] = joint.qpos;
      if (end - start < 4) continue;
      // A ball or free joint ends in a quaternion.
      const length = Math.hypot(...qpos.subarray(end - 4, end));
      for (let k = end - 4; k < end; k++) qpos[k] /= length;
    }
  }
}
