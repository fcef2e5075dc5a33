import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import type { Env, ResetOptions } from "../envs/env.js";
import { CompositeSpec, type Spec } from "../specs/composite.js";
import type { Infer, InferInput } from "../specs/plain.js";
import { type Path, formatKey } from "../tensordict/key.js";
import { isList } from "../tensordict/tensor.js";
import { isPlainObject } from "../tensordict/tensordict.js";
import type { Info, Outcome, View } from "./dialects.js";
import { PlainEnv } from "./plain-env.js";
import type { GymnasiumSpace } from "./show-space.js";
import { type GymEnv, type PassedOn, commonOf, oldInfoOf, seededApart } from "./to-gymnasium.js";

/** The values of all copies: an array or, for a composite, an object of arrays. */
export type Batched<S> = S extends CompositeSpec<infer F> ? { -readonly [K in keyof F]: Batched<F[K]> } : Infer<S>[];
export type BatchedInput<S> =
  S extends CompositeSpec<infer F> ? { readonly [K in keyof F]: BatchedInput<F[K]> } : ArrayLike<InferInput<S>>;

export interface GymnasiumVectorEnv<O = Spec, A = Spec> extends PassedOn {
  readonly numEnvs: number;
  readonly singleObservationSpace: GymnasiumSpace<Infer<O>>;
  readonly singleActionSpace: GymnasiumSpace<Infer<A>>;
  readonly metadata: { readonly autoreset_mode: "SameStep" };
  /** `options.reset_mask` picks the copies. */
  reset(options?: ResetOptions): [observations: Batched<O>, infos: Info];
  step(
    actions: BatchedInput<A>,
  ): [observations: Batched<O>, rewards: number[], terminations: boolean[], truncations: boolean[], infos: Info];
}

export interface GymVectorEnv<O = Spec, A = Spec> extends Omit<GymEnv<O, A>, "reset" | "step" | "actionMasks"> {
  readonly numEnvs: number;
  reset(): Batched<O>;
  actionMasks(): boolean[][] | undefined;
  step(actions: BatchedInput<A>): [observations: Batched<O>, rewards: number[], dones: boolean[], infos: Info[]];
}

/** Gymnasium's `VectorEnv` with same-step reset: a copy that ends shows its new episode, and `final_obs` the old. */
export function toGymnasiumVector<O extends Spec, A extends Spec, P>(env: Env<O, A, P>): GymnasiumVectorEnv<O, A> {
  const plain = new PlainEnv("toGymnasiumVector", env);
  const { observationSpace, actionSpace, ...rest } = commonOf(env);
  return {
    ...rest,
    numEnvs: env.numEnvs,
    singleObservationSpace: observationSpace,
    singleActionSpace: actionSpace,
    metadata: { autoreset_mode: "SameStep" },
    reset(given) {
      const { reset_mask, ...options } = given?.options ?? {};
      const views = plain.reset(reset_mask === undefined ? given : { ...given, options }, reset_mask);
      return [observationsOf(env, views), infoColumns(views.map(({ info }) => info))];
    },
    step(actions) {
      const { outcomes, dones, views } = stepAndReset(plain, actions);
      const infos = infoColumns(views.map(({ info }) => info));
      if (dones.includes(true)) {
        infos.final_obs = outcomes.map(({ observation }, i) => (dones[i] ? observation : null));
        infos.final_info = infoColumns(outcomes.map(({ info }, i) => (dones[i] ? info : {})));
        infos._final_obs = dones;
        infos._final_info = [...dones];
      }
      return [
        observationsOf(env, views),
        outcomes.map(({ reward }) => reward),
        outcomes.map(({ terminated }) => terminated),
        outcomes.map(({ truncated }) => truncated),
        infos,
      ];
    },
  };
}

/** Baselines' `VecEnv`: four values, and an `info` for each copy, which keeps the `terminal_observation`. */
export function toGymVector<O extends Spec, A extends Spec, P>(env: Env<O, A, P>): GymVectorEnv<O, A> {
  const plain = new PlainEnv("toGymVector", env);
  const { seed, reset } = seededApart(plain);
  return {
    ...commonOf(env),
    numEnvs: env.numEnvs,
    seed,
    actionMasks: () => plain.masks(),
    reset: () => columnsOf(env.observationSpec, reset()) as Batched<O>,
    step(actions) {
      const { outcomes, dones, views } = stepAndReset(plain, actions);
      const infos = outcomes.map((outcome, i) => {
        if (!dones[i]) return outcome.info;
        // The mask has to go with the observation that the agent acts on next.
        const { action_mask } = views[i].info;
        const mask = action_mask === undefined ? {} : { action_mask };
        return { ...oldInfoOf(outcome), ...mask, terminal_observation: outcome.observation };
      });
      return [observationsOf(env, views), outcomes.map(({ reward }) => reward), dones, infos];
    },
  };
}

function stepAndReset(
  plain: PlainEnv<unknown>,
  actions: unknown,
): { outcomes: Outcome[]; dones: boolean[]; views: View[] } {
  const outcomes = plain.step(rowsOf(plain.env, plain.env.actionSpec, actions, ["action"]));
  const dones = outcomes.map(({ terminated, truncated }) => terminated || truncated);
  if (!dones.includes(true)) return { outcomes, dones, views: outcomes };
  return { outcomes, dones, views: plain.reset(undefined, dones).map((view, i) => (dones[i] ? view : outcomes[i])) };
}

function observationsOf<O extends Spec>({ observationSpec }: { observationSpec: O }, views: View[]): Batched<O> {
  const rows = views.map(({ observation }) => observation);
  return columnsOf(observationSpec, rows) as Batched<O>;
}

function columnsOf(spec: Spec, rows: unknown[]): unknown {
  if (!(spec instanceof CompositeSpec)) return rows;
  const under = (name: string): unknown[] => rows.map((row) => (row as Info)[name]);
  return Object.fromEntries(Object.entries(spec.fields).map(([name, field]) => [name, columnsOf(field, under(name))]));
}

function rowsOf(env: Env, spec: Spec, columns: unknown, path: Path): unknown[] {
  if (spec instanceof CompositeSpec) {
    const fields = Object.entries(spec.fields).map(
      ([name, field]) => [name, rowsOf(env, field, (columns as Info | undefined)?.[name], [...path, name])] as const,
    );
    return env.core.all.map((i) => Object.fromEntries(fields.map(([name, rows]) => [name, rows[i]])));
  }
  if (isList(columns) && columns.length === env.numEnvs) return Array.from(columns);
  throw new InputError(
    `${env.id}: ${formatKey(path)} must be an array with a value for each of ${env.numEnvs} copies, but got ${show(columns)}.`,
  );
}

/** Gymnasium's form: an array under each key, and under `_key` the copies that have it. The others hold zeros. */
function infoColumns(infos: readonly Info[]): Info {
  const columns = new Map<string, unknown>();
  for (const key of new Set(infos.flatMap((info) => Object.keys(info)))) {
    const values = infos.map((info) => (Object.hasOwn(info, key) ? info[key] : null));
    const present = values.map((value) => value !== null);
    const some = values[present.indexOf(true)];
    const filled = values.map((value) => value ?? zerosLike(some));
    columns.set(key, isPlainObject(some) ? infoColumns(filled as Info[]) : filled);
    columns.set(`_${key}`, present);
  }
  return Object.fromEntries(columns);
}

function zerosLike(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(zerosLike);
  return isPlainObject(value) ? {} : typeof value === "boolean" ? false : 0;
}
