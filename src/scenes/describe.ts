import { InputError, LockstepError } from "../checks/errors.js";
import { messageWithPlace } from "../checks/stack-frames.js";
import { show } from "../checks/words.js";
import type { EnvDescription } from "../envs/description.js";
import type { Spec } from "../specs/composite.js";
import { spec } from "../specs/spec.js";
import { isList } from "../tensordict/tensor.js";
import { isPlainObject } from "../tensordict/tensordict.js";
import { LONGEST_SKIP, type Scene } from "./definition.js";
import { type Layout, type Physics, indexOf } from "./physics.js";

const DEEPEST = 8;

export function observeJoints({ qpos, qvel }: Physics): unknown {
  return { qpos, qvel };
}

/** @param physics - In its starting state. The hooks may be tried on it. */
export function describeScene(scene: Scene, layout: Layout, physics: Physics): EnvDescription {
  const { id, frameSkip = 1, resetNoise = 0, maxSteps = 1000, display = {}, camera } = scene;
  if (camera?.follow !== undefined) indexOf("body", layout.bodies, camera.follow);
  const params = { frameSkip, resetNoise, ...scene.params };
  const { controls, timestep } = layout;
  const bounds = (end: 0 | 1, none: number): number[] => controls.map((range) => range?.[end] ?? none);
  const fps = Math.min(Math.max(1 / (timestep * frameSkip), 0.01), 1000);
  return {
    id,
    observation: scene.observation ?? specOf(id, tryObserve(scene, physics, params), 0),
    action:
      scene.action ?? spec.box({ low: bounds(0, -Infinity), high: bounds(1, Infinity), shape: [controls.length] }),
    maxSteps,
    params,
    contextBounds: { frameSkip: [1, LONGEST_SKIP], resetNoise: [0, Infinity], ...scene.contextBounds },
    display: display && { fps, ...display },
  };
}

function tryObserve(scene: Scene, physics: Physics, params: { frameSkip: number; resetNoise: number }): unknown {
  if (!scene.observe) return observeJoints(physics);
  try {
    const context = { rng: () => 0.5, params };
    return scene.observe(physics, { ...context, state: scene.reset?.(physics, { ...context, options: {} }) });
  } catch (error) {
    const Fault = error instanceof InputError ? InputError : LockstepError;
    throw new Fault(`${scene.id}: reset() or observe() threw: ${messageWithPlace(error)}`, { cause: error });
  }
}

function specOf(id: string, value: unknown, depth: number): Spec {
  if (isPlainObject(value) && depth < DEEPEST && Object.keys(value).length > 0) {
    const fields = Object.entries(value).map(([name, field]) => [name, specOf(id, field, depth + 1)] as const);
    return spec.composite(Object.fromEntries(fields));
  }
  const shape: number[] = [];
  let item = value;
  for (; isList(item) && shape.length < DEEPEST; item = item.length > 0 ? item[0] : 0) shape.push(item.length);
  if (typeof item === "number" || typeof item === "boolean") return spec.box({ shape });
  throw new InputError(`${id}: observe() must give numbers, or an object of them, but gave ${show(value)}.`);
}
