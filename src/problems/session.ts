import { InputError, LockstepError } from "../checks/errors.js";
import { messageWithPlace } from "../checks/stack-frames.js";
import { show } from "../checks/words.js";
import { isList } from "../tensordict/tensor.js";
import type { EvaluationContext, SingleOptimizable } from "./contract.js";
import type { Domain } from "./domain.js";
import type { Score } from "./search.js";

/** The evaluations of one optimisation, and the best of them. */
export class Session {
  readonly history: number[] = [];
  best: { params: Float64Array; score: Score };

  constructor(
    readonly where: string,
    private readonly problem: SingleOptimizable,
    readonly domain: Domain,
    readonly initial: Float64Array,
    private readonly context: EvaluationContext,
  ) {
    this.best = { params: initial, score: { violation: Infinity, objective: Infinity } };
  }

  /** Evaluates those of a population that keep the constraints, up to `budget` of them. The others get no objective. */
  async score(population: readonly Float64Array[], budget: number): Promise<Score[]> {
    const scores = population.map((params) => ({ violation: this.domain.violation(params), objective: Infinity }));
    const allowed = [...scores.keys()].filter((k) => scores[k].violation === 0).slice(0, budget);
    const record = (k: number, objective: unknown): void => {
      scores[k].objective = checkObjective(this.where, objective, population[k]);
      this.history.push(scores[k].objective);
      const { violation, objective: least } = this.best.score;
      if (violation > 0 || scores[k].objective < least) this.best = { params: population[k], score: scores[k] };
    };
    const { problem, context } = this;
    if (problem.computeObjectives && allowed.length > 1) {
      const objectives: unknown = await problem.computeObjectives(
        allowed.map((k) => population[k].slice()),
        context,
      );
      if (!isList(objectives) || objectives.length !== allowed.length)
        throw new InputError(
          `${this.where}: a population of ${allowed.length} must get as many objectives, but got ${show(objectives)}.`,
        );
      allowed.forEach((k, at) => record(k, objectives[at]));
    } else {
      for (const k of allowed) {
        context.signal?.throwIfAborted();
        record(k, await problem.computeSingleObjective(population[k].slice(), context));
      }
    }
    return scores;
  }

  /** Leaves the problem at a point, by evaluating it there. This cannot be cancelled. */
  async settle(params: Float64Array): Promise<void> {
    await this.problem.computeSingleObjective(params.slice(), {});
  }
}

/** Infinity is allowed, for a point that is as bad as can be. */
export function checkObjective(where: string, value: unknown, params: Float64Array): number {
  if (typeof value === "number" && value > -Infinity) return value;
  throw new LockstepError(`${where}: the objective must be a number, but is ${show(value)} at ${show(params)}.`);
}

/** Puts each session's problem back at its initial point. Returns what went wrong, if anything did. */
export async function restore(sessions: readonly Session[]): Promise<string | undefined> {
  const faults: string[] = [];
  for (const session of sessions) {
    await session.settle(session.initial).catch((error: unknown) => {
      faults.push(`${session.where} could not be put back at ${show(session.initial)}: ${messageWithPlace(error)}`);
    });
  }
  return faults.length > 0 ? faults.join(" ") : undefined;
}
