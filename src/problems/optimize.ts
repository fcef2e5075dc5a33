import * as z from "zod";
import { InputError, LockstepError, messageOf } from "../checks/errors.js";
import { callback, count, parseOptions, seed } from "../checks/options.js";
import { messageWithPlace } from "../checks/stack-frames.js";
import { show } from "../checks/words.js";
import { nextTurn } from "../collectors/next-turn.js";
import { Env } from "../envs/env.js";
import { type Seed, Streams } from "../random/streams.js";
import { cmaEs, usualPopulation } from "./cma-es.js";
import {
  type FunctionOptimizable,
  type InitialOptions,
  type SingleOptimizable,
  isFunctionOptimizable,
  isSingleOptimizable,
} from "./contract.js";
import { Domain } from "./domain.js";
import { nelderMead } from "./nelder-mead.js";
import { Session, restore } from "./session.js";

export interface OptimizeOptions extends InitialOptions {
  /** By default "cma-es". */
  optimizer?: "cma-es" | "nelder-mead";
  /** Seeds the problem and the optimiser. Without one, the problem goes on with its own stream. */
  seed?: Seed;
  /** By default 1,000 for each parameter. */
  maxEvaluations?: number;
  /** The first steps, as a share of half the range where both bounds are finite, and else in the parameter's units. By default 0.3. */
  stepSize?: number;
  /** It has converged when its steps are this small. By default 1e-8. */
  tolerance?: number;
  /** Of CMA-ES. By default 4 + 3 ln n. */
  populationSize?: number;
  /** Cancels it. The problem is put back at its initial point, and the result has the best point so far. */
  signal?: AbortSignal;
  /** Hears of the best point so far, after each population. */
  onProgress?: (progress: Pick<OptimizeResult, "params" | "objective" | "evaluations">) => void;
}

export interface OptimizeResult {
  /** The best point that was evaluated. */
  params: number[];
  objective: number;
  initialParams: number[];
  evaluations: number;
  /** The objective of each evaluation, in order. */
  history: number[];
  endedBy: "tolerance" | "maxEvaluations" | "signal";
}

const schema = z.strictObject({
  optimizer: z.enum(["cma-es", "nelder-mead"]).default("cma-es"),
  seed: seed.optional(),
  options: z.record(z.string(), z.unknown()).optional(),
  maxEvaluations: count.optional(),
  stepSize: z.number().positive().default(0.3),
  tolerance: z.number().positive().default(1e-8),
  populationSize: count.min(2).max(100_000).optional(),
  signal: z.instanceof(AbortSignal, { error: "must be an AbortSignal" }).optional(),
  onProgress: callback<Required<OptimizeOptions>["onProgress"]>().optional(),
});
const pointsSchema = z.array(z.number()).min(1);

type Settings = z.output<typeof schema>;

const MILLISECONDS_PER_TURN = 20;
/** Points that break a constraint cost no evaluation. It looks at no more than this many for each that it may make. */
const POINTS_PER_EVALUATION = 100;

/**
 * Minimises a problem's objective, and leaves the problem at the best point. It evaluates no point outside the bounds
 * or the constraints. After a failure, it puts the problem back at its initial point.
 */
export async function optimize(problem: SingleOptimizable, options?: OptimizeOptions): Promise<OptimizeResult> {
  const settings = parseOptions("optimize", schema, options);
  if (!isSingleOptimizable(problem)) throw notAProblem("optimize", problem);
  return (await optimizeAll([[nameOf(problem), problem]], settings))[0];
}

/** As {@link optimize}, at each skeleton point in rising order. After a failure or a signal, all are put back. */
export async function optimizeFunction(
  problem: FunctionOptimizable,
  options?: OptimizeOptions & { skeletonPoints?: readonly number[] },
): Promise<(OptimizeResult & { time: number })[]> {
  const where = "optimizeFunction";
  const { skeletonPoints, ...settings } = parseOptions(
    where,
    schema.extend({ skeletonPoints: pointsSchema.optional() }),
    options,
  );
  if (!isFunctionOptimizable(problem)) throw notAProblem(where, problem);
  const own = problem.overrideSkeletonPoints?.();
  if (own && skeletonPoints)
    throw new InputError(`${where}: the problem has its own skeleton points, ${show(own)}. Leave yours out.`);
  const given = parseOptions(where, z.object({ skeletonPoints: pointsSchema }), {
    skeletonPoints: own ?? skeletonPoints,
  });
  const times = [...new Set(given.skeletonPoints)].sort((a, b) => a - b);
  const results = await optimizeAll(
    times.map((time) => [`${nameOf(problem)} at ${time}`, atTime(problem, time)]),
    settings,
  );
  return results.map((result, k) => ({ time: times[k], ...result }));
}

/** A function problem at one of its skeleton points. */
export function atTime(problem: FunctionOptimizable, time: number): SingleOptimizable {
  const { objectiveName, paramNames, constraints } = problem;
  return {
    objectiveName,
    paramNames,
    constraints,
    get optimizationSpace() {
      return problem.getOptimizationSpace(time);
    },
    getInitialParams: (options) => problem.getInitialParams(time, options),
    computeSingleObjective: (params, context) => problem.computeFunctionObjective(time, params, context),
    computeObjectives: problem.computeFunctionObjectives?.bind(problem, time),
  };
}

export function nameOf(problem: object): string {
  return problem instanceof Env
    ? problem.id
    : problem.constructor === Object
      ? "The problem"
      : problem.constructor.name;
}

export function notAProblem(where: string, given: unknown): InputError {
  const isOther = where === "optimize" ? isFunctionOptimizable(given) : isSingleOptimizable(given);
  if (isOther)
    return new InputError(
      `${where}: that problem is of the other kind. Use ${where === "optimize" ? "optimizeFunction" : "optimize"}.`,
    );
  return new InputError(
    `${where}: a problem needs getInitialParams(), and optimizationSpace (a spec.box) with computeSingleObjective(), or ` +
      `getOptimizationSpace() with computeFunctionObjective(), but got ${given instanceof Env ? `${given.id}, an environment that lacks them` : show(given)}.`,
  );
}

async function optimizeAll(
  problems: readonly [where: string, problem: SingleOptimizable][],
  settings: Settings,
): Promise<OptimizeResult[]> {
  const { seed, options, signal, optimizer, populationSize } = settings;
  if (optimizer !== "cma-es" && populationSize)
    throw new InputError('"populationSize" is an option of "cma-es" alone. Leave it out.');
  signal?.throwIfAborted();
  const sessions: Session[] = [];
  const results: OptimizeResult[] = [];
  try {
    for (const [where, problem] of problems) {
      const given: unknown = await problem.getInitialParams({ seed, options });
      const domain = new Domain(where, problem);
      const session = new Session(where, problem, domain, domain.checkInitial(given), { signal });
      sessions.push(session);
      const endedBy = await search(session, settings).catch((error: unknown) => {
        if (signal?.aborted) return "signal" as const;
        throw error;
      });
      const { best, initial, history } = session;
      if (endedBy !== "signal" && best.score.violation > 0)
        throw new LockstepError(`${where}: no point was found that keeps the constraints. Start from one that does.`);
      results.push({
        params: [...best.params],
        objective: best.score.objective,
        initialParams: [...initial],
        evaluations: history.length,
        history,
        endedBy,
      });
      if (endedBy === "signal") break;
      await session.settle(best.params);
    }
  } catch (error) {
    if (sessions.length === 0) throw error;
    const cause =
      error instanceof LockstepError
        ? messageOf(error)
        : `${sessions[sessions.length - 1].where} threw: ${messageWithPlace(error)}.`;
    throw new LockstepError(`${cause} ${(await restore(sessions)) ?? "It is back at its initial point."}`, {
      cause: error,
    });
  }
  const fault = results.some(({ endedBy }) => endedBy === "signal") ? await restore(sessions) : undefined;
  if (fault) throw new LockstepError(`The optimisation was cancelled, but ${fault}`);
  return results;
}

async function search(session: Session, settings: Settings): Promise<OptimizeResult["endedBy"]> {
  const { domain, initial, history } = session;
  const n = domain.free.length;
  const { maxEvaluations = 1000 * n, populationSize = usualPopulation(n), seed = 0, signal, onProgress } = settings;
  const [startScore] = await session.score([initial], 1);
  if (n === 0) return "tolerance";
  const from = {
    ...settings,
    start: domain.unfold(initial),
    startScore,
    hasConstraints: domain.constraints.length > 0,
  };
  const searcher =
    settings.optimizer === "cma-es" ? cmaEs(from, populationSize, new Streams(seed, "cma-es")) : nelderMead(from);
  let [looked, turnAt] = [0, performance.now()];
  for (let asked = searcher.next(); !asked.done;) {
    signal?.throwIfAborted();
    if (history.length >= maxEvaluations || looked > POINTS_PER_EVALUATION * maxEvaluations) return "maxEvaluations";
    const population = asked.value.map((point) => domain.fold(point));
    if (!population.every((params) => params.every(Number.isFinite)))
      throw new LockstepError(`${session.where}: the objective falls without end. Give the parameters bounds.`);
    const scores = await session.score(population, maxEvaluations - history.length);
    looked += population.length;
    onProgress?.({
      params: [...session.best.params],
      objective: session.best.score.objective,
      evaluations: history.length,
    });
    if (performance.now() - turnAt > MILLISECONDS_PER_TURN) {
      await nextTurn();
      turnAt = performance.now();
    }
    asked = searcher.next(scores);
  }
  return "tolerance";
}
