import * as z from "zod";
import { callback, count } from "../checks/options.js";
import type { CopyContext } from "../envs/definition.js";
import { type EnvDescription, descriptionSchema } from "../envs/description.js";
import type { Params } from "../envs/params.js";
import type { ResetHints } from "../envs/stage.js";
import type { BoxSpec } from "../specs/box.js";
import type { Spec } from "../specs/composite.js";
import type { Infer } from "../specs/plain.js";
import type { Physics } from "./physics.js";

/** What a scene's hooks are given, beside the physics. */
export interface SceneContext<State = unknown, P = Params> extends CopyContext<P> {
  readonly params: CopyContext<P>["params"] & { readonly frameSkip: number; readonly resetNoise: number };
  /** What `reset` returned. Hooks may change it in place. */
  readonly state: State;
}

/** Where a scene is seen from. */
export interface Camera {
  /** The direction of view around the vertical, in degrees. By default 90, which looks along y. */
  azimuth?: number;
  /** By default -15, a little from above. */
  elevation?: number;
  /** From the target. By default twice the scene's size. */
  distance?: number;
  /** What it looks at. By default the middle of the scene. */
  target?: readonly [x: number, y: number, z: number];
  /** A body whose x and y it follows. By default the first with a free joint. */
  follow?: string;
}

/** A physics model, and a task in it. Every hook is optional. */
export interface SceneDefinition<A extends Spec = Spec, State = unknown, P = Params> extends Partial<
  Pick<EnvDescription<Spec, A, P>, "id" | "params" | "contextBounds" | "display">
> {
  /** An MJCF or URDF file, from the folder of the calling file. Genesis also takes `"./scene.py:function"`. */
  file?: string;
  /** MJCF as text, in place of `file`. */
  xml?: string;
  /** By default MuJoCo. */
  engine?: "mujoco" | "genesis";
  /** Steps of the physics for each action. By default 1. It is the default of a parameter of this name. */
  frameSkip?: number;
  /** A reset moves each position and velocity by up to this. By default 0. It is a parameter's default too. */
  resetNoise?: number;
  /** The name of the keyframe that episodes start from. MuJoCo only. */
  keyframe?: string;
  /** By default 1,000. */
  maxSteps?: number;
  camera?: Camera;
  /** By default, unbounded float32 in the shape of what `observe` gives. */
  observation?: Spec;
  /** By default a box of the controls, within their ranges. Another needs `act`. */
  action?: A;
  /** May change the starting state, and return plain data, such as a goal, which becomes `context.state`. */
  reset?(physics: Physics, context: Omit<SceneContext<never, P>, "state"> & { readonly options: ResetHints }): State;
  /** Sets `physics.ctrl`. By default, to the action. */
  act?(physics: Physics, action: ActionOf<A>, context: SceneContext<State, P>): void;
  /** Runs after each step of the physics, and the results are summed. By default 0. */
  reward?(physics: Physics, context: SceneContext<State, P>): number;
  /** Runs after each step of the physics. True skips the rest of them. */
  terminated?(physics: Physics, context: SceneContext<State, P>): boolean;
  /** The same, for an episode that is cut short though the task could go on. */
  truncated?(physics: Physics, context: SceneContext<State, P>): boolean;
  /** Numbers, or an object of them. By default `{ qpos, qvel }`. */
  observe?(physics: Physics, context: SceneContext<State, P>): unknown;
}

/** The action as `act` is given it. */
export type ActionOf<A extends Spec> = Spec extends A ? Infer<BoxSpec<"float32", [number]>> : Infer<A>;

export const LONGEST_SKIP = 10_000;

const hook = callback().optional();

export const sceneSchema = descriptionSchema
  .omit({ masked: true, info: true })
  .partial()
  .extend({
    file: z.string().min(1).optional(),
    xml: z.string().optional(),
    engine: z.enum(["mujoco", "genesis"]).optional(),
    frameSkip: count.max(LONGEST_SKIP).optional(),
    resetNoise: z.number().min(0).optional(),
    keyframe: z.string().optional(),
    camera: z
      .strictObject({
        azimuth: z.number(),
        elevation: z.number(),
        distance: z.number().positive(),
        target: z.tuple([z.number(), z.number(), z.number()], { error: "must be [x, y, z]" }),
        follow: z.string(),
      })
      .partial()
      .optional(),
    reset: hook,
    act: hook,
    reward: hook,
    terminated: hook,
    truncated: hook,
    observe: hook,
  });

/** A checked definition. Its `file` does not depend on the working directory. */
export type Scene = SceneDefinition & { readonly id: string };
