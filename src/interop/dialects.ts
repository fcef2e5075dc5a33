import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import type { ResetHints } from "../envs/stage.js";
import { isList } from "../tensordict/tensor.js";
import { StepType } from "./time-step.js";

export type Info = Record<string, unknown>;

/** What one copy shows after a reset or a step. */
export interface View<T = unknown> {
  observation: T;
  info: Info;
}

export interface Outcome<T = unknown> extends View<T> {
  reward: number;
  terminated: boolean;
  truncated: boolean;
}

/** An environment that someone else wrote. */
export interface Foreign extends Record<string, unknown> {
  reset(...args: unknown[]): unknown;
  step(action: unknown): unknown;
}

/** How to talk to the objects of one interface. Its errors say what an object did, and the caller says which one. */
export interface Dialect {
  readonly name: string;
  /** Whether a reset of `object` takes a seed. If not, only making it does. */
  takesSeed(object: Foreign): boolean;
  space(object: Foreign, of: "observation" | "action"): unknown;
  reset(object: Foreign, seed: number, options: ResetHints): View;
  step(object: Foreign, action: unknown): Outcome;
}

export const TIME_LIMIT_KEY = "TimeLimit.truncated";

export const GYMNASIUM: Dialect = {
  name: "fromGymnasium",
  takesSeed: () => true,
  space: (object, of) => object[`${of}Space`] ?? object[`${of}_space`],
  reset(object, seed, options) {
    const result = object.reset({ seed, options });
    if (!Array.isArray(result) || result.length !== 2 || !isInfo(result[1])) {
      throw fault("return [observation, info]", result, "For a bare observation, use fromGym.");
    }
    return { observation: result[0], info: result[1] ?? {} };
  },
  step(object, action) {
    const expected = "[observation, reward, terminated, truncated, info]";
    const values = valuesOf(object.step(action), 5, expected, "For four values, use fromGym.");
    const [observation, reward, terminated, truncated, info] = values;
    return {
      observation,
      reward: numberOf("reward", reward),
      terminated: flagOf("terminated", terminated),
      truncated: flagOf("truncated", truncated),
      info: infoOf(info),
    };
  },
};

export const GYM: Dialect = {
  ...GYMNASIUM,
  name: "fromGym",
  takesSeed: (object) => typeof object.seed === "function",
  reset(object, seed, options) {
    refuseOptions(options);
    callIfPresent(object, "seed", seed);
    return { observation: object.reset(), info: {} };
  },
  step(object, action) {
    const remedy = "For five values, use fromGymnasium.";
    const [observation, reward, ended, rest] = valuesOf(
      object.step(action),
      4,
      "[observation, reward, done, info]",
      remedy,
    );
    const info = infoOf(rest);
    const done = flagOf("done", ended);
    const cut = flagOf(TIME_LIMIT_KEY, info[TIME_LIMIT_KEY] ?? false);
    return { observation, reward: numberOf("reward", reward), terminated: done && !cut, truncated: done && cut, info };
  },
};

export const DM_ENV: Dialect = {
  name: "fromDmEnv",
  takesSeed: () => false,
  space: (object, of) => callIfPresent(object, `${of}Spec`) ?? callIfPresent(object, `${of}_spec`),
  reset(object, _seed, options) {
    refuseOptions(options);
    const { type, observation, info } = timeStepOf(object.reset());
    if (type !== StepType.FIRST) throw fault("give the step type FIRST (0)", type);
    return { observation, info: infoOf(info) };
  },
  step(object, action) {
    const { type, observation, info, ...given } = timeStepOf(object.step(action));
    if (type === StepType.FIRST) throw fault("give the step type MID or LAST", "FIRST", "End an episode with LAST.");
    const discount = numberOf("discount", given.discount);
    const last = type === StepType.LAST;
    return {
      observation,
      reward: numberOf("reward", given.reward),
      terminated: last && discount === 0,
      truncated: last && discount !== 0,
      info: { discount, ...infoOf(info) },
    };
  },
};

export function callIfPresent(object: object, name: string, ...args: unknown[]): unknown {
  const method = (object as Record<string, unknown>)[name];
  return typeof method === "function" ? Reflect.apply(method, object, args) : undefined;
}

function timeStepOf(result: unknown): Record<"type" | "reward" | "discount" | "observation" | "info", unknown> {
  const { stepType, step_type, reward, discount, observation, info } = (result ?? {}) as Record<string, unknown>;
  const given = stepType ?? step_type;
  const type = Object.entries(StepType).find((pair) => pair.includes(given as never))?.[1];
  if (type === undefined) throw fault("return { stepType, reward, discount, observation }", result);
  return { type, reward, discount, observation, info };
}

function valuesOf(result: unknown, length: number, expected: string, remedy: string): unknown[] {
  if (Array.isArray(result) && result.length === length) return result;
  throw fault(`return ${expected}`, result, remedy);
}

function numberOf(name: string, value: unknown): number {
  if (typeof value === "number" && Number.isFinite(value)) return value;
  throw fault(`give "${name}" as a finite number`, value);
}

function flagOf(name: string, value: unknown): boolean {
  if (typeof value === "boolean" || value === 0 || value === 1) return Boolean(value);
  throw fault(`give "${name}" as true or false`, value);
}

function isInfo(value: unknown): value is Info | null | undefined {
  return value === undefined || (typeof value === "object" && !isList(value));
}

function infoOf(value: unknown): Info {
  if (isInfo(value)) return value ?? {};
  throw fault('give "info" as an object', value);
}

function refuseOptions(options: ResetHints): void {
  if (Object.keys(options).length > 0) throw new InputError(`takes no options, but got ${show(options)}.`);
}

function fault(expected: string, got: unknown, remedy = ""): InputError {
  const advice = got instanceof Promise ? 'Stepping is synchronous: remove its "async".' : remedy;
  return new InputError(`must ${expected}, but gave ${show(got)}. ${advice}`.trimEnd());
}
