import { GoalEnv } from "../envs/separable/goal-env.js";
import { Env } from "../envs/env.js";
import { SeparableEnv } from "../envs/separable/separable-env.js";
import type { Seed } from "../random/streams.js";
import { BoxSpec } from "../specs/box.js";

type Awaitable<T> = T | Promise<T>;

/** A function of the parameters that must stay within bounds. It must be quick, and change nothing. */
export interface Constraint {
  readonly name?: string;
  readonly low?: number;
  readonly high?: number;
  compute(params: Float64Array): number;
}

export interface InitialOptions {
  /** The same seed must give the same problem. */
  seed?: Seed;
  /** Whatever the caller wants to tell the problem. */
  options?: Readonly<Record<string, unknown>>;
}

export interface EvaluationContext {
  /** Aborts if the optimisation is cancelled. A long evaluation may then throw. */
  readonly signal?: AbortSignal;
}

/** What both kinds of problems may have. */
interface Described {
  readonly objectiveName?: string;
  readonly paramNames?: readonly string[];
  readonly constraints?: readonly Constraint[];
}

/** One number to minimise. An evaluation may have effects, as when it sets a machine. */
export interface SingleOptimizable extends Described {
  /** The bounds of the parameters. They are passed flat. */
  readonly optimizationSpace: BoxSpec;
  /** Where an optimisation starts, and where the problem is put back if it fails. */
  getInitialParams(options?: InitialOptions): Awaitable<ArrayLike<number>>;
  computeSingleObjective(params: Float64Array, context?: EvaluationContext): Awaitable<number>;
  /** Optional: the objectives of a whole population at once. */
  computeObjectives?(population: readonly Float64Array[], context?: EvaluationContext): Awaitable<ArrayLike<number>>;
}

/** A problem whose parameters are functions of time. It is optimised at some times, its skeleton points, one by one. */
export interface FunctionOptimizable extends Described {
  getOptimizationSpace(time: number): BoxSpec;
  getInitialParams(time: number, options?: InitialOptions): Awaitable<ArrayLike<number>>;
  computeFunctionObjective(time: number, params: Float64Array, context?: EvaluationContext): Awaitable<number>;
  computeFunctionObjectives?(
    time: number,
    population: readonly Float64Array[],
    context?: EvaluationContext,
  ): Awaitable<ArrayLike<number>>;
  /** Optional: the only points at which it may be optimised. */
  overrideSkeletonPoints?(): readonly number[] | undefined;
}

/** A problem that is an environment too. */
export type OptEnv = Env & SingleOptimizable;

const has = (value: unknown, ...methods: string[]): value is Record<string, unknown> =>
  typeof value === "object" &&
  value !== null &&
  methods.every((name) => typeof (value as Record<string, unknown>)[name] === "function");

/** These go by an object's members, and not by its class. */
export function isSingleOptimizable(value: unknown): value is SingleOptimizable {
  return has(value, "getInitialParams", "computeSingleObjective") && value.optimizationSpace instanceof BoxSpec;
}

export function isFunctionOptimizable(value: unknown): value is FunctionOptimizable {
  return has(value, "getOptimizationSpace", "getInitialParams", "computeFunctionObjective");
}

/** Whether it is an environment, or a problem of either kind. */
export function isProblem(value: unknown): value is Env | SingleOptimizable | FunctionOptimizable {
  return value instanceof Env || isSingleOptimizable(value) || isFunctionOptimizable(value);
}

export function isOptEnv(value: unknown): value is OptEnv {
  return value instanceof Env && isSingleOptimizable(value);
}

export function isSeparableEnv(value: unknown): value is SeparableEnv {
  return value instanceof SeparableEnv;
}

export function isGoalEnv(value: unknown): value is GoalEnv {
  return value instanceof GoalEnv;
}
