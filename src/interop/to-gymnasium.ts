import type { RenderMode } from "../envs/description.js";
import type { Env, ResetOptions } from "../envs/env.js";
import type { RenderResults } from "../envs/renderer.js";
import type { Seed } from "../random/streams.js";
import type { Spec } from "../specs/composite.js";
import type { Infer, InferInput } from "../specs/plain.js";
import { type Info, type Outcome, TIME_LIMIT_KEY } from "./dialects.js";
import { PlainEnv } from "./plain-env.js";
import { type GymnasiumSpace, gymnasiumSpace } from "./show-space.js";

/** What every shape passes on to the environment. */
export interface PassedOn {
  render<M extends RenderMode = RenderMode>(mode?: M): RenderResults[M];
  close(): void;
}

interface Common<O, A> extends PassedOn {
  readonly observationSpace: GymnasiumSpace<Infer<O>>;
  readonly actionSpace: GymnasiumSpace<Infer<A>>;
}

export interface GymnasiumEnv<O = Spec, A = Spec> extends Common<O, A> {
  reset(options?: ResetOptions): [observation: Infer<O>, info: Info];
  step(
    action: InferInput<A>,
  ): [observation: Infer<O>, reward: number, terminated: boolean, truncated: boolean, info: Info];
}

export interface GymEnv<O = Spec, A = Spec> extends Common<O, A> {
  /** Takes effect at the next reset. */
  seed(seed: Seed): void;
  reset(): Infer<O>;
  /** The current `action_mask`, if there is one: a reset has no `info` to hold it. */
  actionMasks(): boolean[] | undefined;
  step(action: InferInput<A>): [observation: Infer<O>, reward: number, done: boolean, info: Info];
}

/** An environment of one copy in Gymnasium's shape. */
export function toGymnasium<O extends Spec, A extends Spec, P>(env: Env<O, A, P>): GymnasiumEnv<O, A> {
  const plain = PlainEnv.single<Infer<O>>("toGymnasium", env);
  return {
    ...commonOf(env),
    reset(options) {
      const [{ observation, info }] = plain.reset(options);
      return [observation, info];
    },
    step(action) {
      const [{ observation, reward, terminated, truncated, info }] = plain.step([action]);
      return [observation, reward, terminated, truncated, info];
    },
  };
}

/** An environment of one copy in the old Gym's shape, with four values from `step`. */
export function toGym<O extends Spec, A extends Spec, P>(env: Env<O, A, P>): GymEnv<O, A> {
  const plain = PlainEnv.single<Infer<O>>("toGym", env);
  const { seed, reset } = seededApart(plain);
  return {
    ...commonOf(env),
    seed,
    reset: () => reset()[0],
    actionMasks: () => plain.masks()?.[0],
    step(action) {
      const [outcome] = plain.step([action]);
      return [outcome.observation, outcome.reward, outcome.terminated || outcome.truncated, oldInfoOf(outcome)];
    },
  };
}

export function commonOf<O extends Spec, A extends Spec, P>(env: Env<O, A, P>): Common<O, A> {
  return {
    observationSpace: gymnasiumSpace(env.observationSpec, "observation"),
    actionSpace: gymnasiumSpace(env.actionSpec, "action"),
    ...passedOn(env),
  };
}

export function passedOn(env: Env): PassedOn {
  return { render: (mode) => env.render({ mode }), close: () => env.close() };
}

/** The old Gym's `seed`, and its `reset` of bare observations. */
export function seededApart<T>(plain: PlainEnv<T>): { seed: (seed: Seed) => void; reset: () => T[] } {
  let pending: Seed | undefined;
  return {
    seed(seed) {
      pending = seed;
    },
    reset() {
      const seed = pending;
      pending = undefined;
      return plain.reset({ seed }).map(({ observation }) => observation);
    },
  };
}

/** With one flag for both endings, `info` tells them apart. Where both hold, termination wins. */
export function oldInfoOf({ terminated, truncated, info }: Outcome): Info {
  return terminated || truncated ? { ...info, [TIME_LIMIT_KEY]: !terminated } : info;
}
