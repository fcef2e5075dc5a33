import { LockstepError } from "../checks/errors.js";
import { messageWithPlace } from "../checks/stack-frames.js";
import { show } from "../checks/words.js";
import { Env } from "../envs/env.js";
import { createRng } from "../random/streams.js";
import { checkEnv } from "../registry/check/check-env.js";
import { type CheckName, Fault, type Finding, error, warning } from "../registry/check/finding.js";
import {
  type FunctionOptimizable,
  type SingleOptimizable,
  isFunctionOptimizable,
  isGoalEnv,
  isSeparableEnv,
  isSingleOptimizable,
} from "./contract.js";
import { Domain } from "./domain.js";
import { atTime, nameOf, notAProblem } from "./optimize.js";
import { Problem } from "./problem.js";
import { type ProblemClass, makeProblem } from "./registry.js";
import { checkObjective } from "./session.js";

const PROBES = 3;
/** Probes stay this near the initial point, as a real machine may be behind the problem. */
const PROBE_STEP = 0.05;

/**
 * Evaluates a problem at and near its initial point, and reports what is wrong with it, errors first. An environment
 * also gets the checks of `checkEnv`.
 *
 * @param options - The `skeletonPoints` at which to check a function problem. By default its own, or else 0.
 */
export async function checkProblem(
  source: string | ProblemClass | SingleOptimizable | FunctionOptimizable | Env,
  { skeletonPoints }: { skeletonPoints?: readonly number[] } = {},
): Promise<Finding[]> {
  const made = typeof source === "object" ? undefined : await makeProblem(source);
  const problem = made ?? source;
  const findings: Finding[] = [];
  try {
    if (problem instanceof Env)
      findings.push(...(await checkEnv(problem)), ...(await attempt(() => checkJudging(problem))));
    if (isSingleOptimizable(problem)) findings.push(...(await attempt(() => probe(nameOf(problem), problem, problem))));
    else if (isFunctionOptimizable(problem)) {
      for (const time of problem.overrideSkeletonPoints?.() ?? skeletonPoints ?? [0])
        findings.push(...(await attempt(() => probe(`${nameOf(problem)} at ${time}`, atTime(problem, time), problem))));
    } else if (!(problem instanceof Env)) {
      findings.push(error("make", notAProblem("checkProblem", problem).message, "Add what is missing."));
    }
  } finally {
    made?.close();
  }
  const rank = ({ severity }: Finding): number => ["error", "warning", "note"].indexOf(severity);
  return findings.sort((a, b) => rank(a) - rank(b));
}

const explain = (thrown: unknown): string =>
  thrown instanceof LockstepError ? thrown.message : messageWithPlace(thrown);

async function attempt(check: () => Finding[] | Promise<Finding[]>): Promise<Finding[]> {
  try {
    return await check();
  } catch (thrown) {
    return [
      thrown instanceof Fault
        ? thrown.finding
        : error("run", explain(thrown), "It must work at any point within its bounds and constraints."),
    ];
  }
}

function expecting<T>(check: CheckName, advice: string, work: () => T): T {
  try {
    return work();
  } catch (thrown) {
    throw new Fault(check, explain(thrown), advice);
  }
}

async function probe(where: string, problem: SingleOptimizable, owner: object): Promise<Finding[]> {
  const findings: Finding[] = [];
  const given: unknown = await problem.getInitialParams({ seed: 0 });
  const domain = expecting("specs", "Correct its description.", () => new Domain(where, problem));
  const initial = expecting("specs", "Make the initial point fit the space.", () => domain.checkInitial(given));
  async function evaluate(params: Float64Array): Promise<number> {
    const objective: unknown = await problem.computeSingleObjective(params.slice(), {});
    return expecting("finite", "Return one number. For a hopeless point, return Infinity.", () =>
      checkObjective(where, objective, params),
    );
  }
  const first = await evaluate(initial);
  if (domain.violation(initial) > 0)
    findings.push(
      warning(
        "design",
        `${where}: the initial point breaks a constraint.`,
        "After a failure, the problem is put back there.",
      ),
    );
  const isNoisy = (await evaluate(initial)) !== first;

  const rng = createRng(0);
  const near = Array.from({ length: PROBES }, () =>
    domain.fold(domain.unfold(initial).map((y) => y + PROBE_STEP * (2 * rng() - 1))),
  );
  const population = near.filter((params) => domain.violation(params) === 0);
  const alone: number[] = [];
  try {
    for (const params of population) alone.push(await evaluate(params));
    if (problem.computeObjectives && population.length > 0 && !isNoisy) {
      const together = Array.from(await problem.computeObjectives(population, {}));
      if (together.length !== alone.length || !together.every((value, k) => isClose(value, alone[k])))
        findings.push(
          error(
            "results",
            `${where}: a population gets ${show(together)}, but its points get ${show(alone)} one by one.`,
            "Compute both in the same way.",
          ),
        );
    }
  } finally {
    await problem.computeSingleObjective(initial.slice(), {});
  }
  if (alone.length > 0 && alone.every((value) => value === first))
    findings.push(
      warning(
        "design",
        `${where}: the objective is ${first} all round the initial point.`,
        "Check that it uses the parameters.",
      ),
    );
  if (owner instanceof Problem && owner.renderModes.length > 0)
    for (const mode of ["ansi", "rgb_array"] as const)
      expecting("render", "Draw on the canvas, or return text or an image.", () => owner.render({ mode }));

  const again = Array.from(await problem.getInitialParams({ seed: 0 }));
  if (again.join() !== initial.join() || (await evaluate(initial)) !== first) {
    findings.push(
      warning(
        "seeding",
        `${where}: one seed gives two results.`,
        "Unless a real machine is behind it, call this.reseed(seed) in getInitialParams, and draw from this.rng.",
      ),
    );
  }
  return findings;
}

const isClose = (a: number, b: number): boolean => a === b || Math.abs(a - b) <= 1e-6 * Math.max(1, Math.abs(b));

/** The reward of a separable or a goal environment follows from the observation, whenever it is asked. */
function checkJudging(env: Env): Finding[] {
  if ((!isSeparableEnv(env) && !isGoalEnv(env)) || env.store.obstacle !== undefined) return [];
  const before = env.snapshot();
  const steps = env.rollout(20).get("next").reshape([-1]).unbind();
  env.restore(before);
  for (const step of steps) {
    const row = (key: string): ArrayLike<number> => step.get(key).data;
    const [paid] = step.get("reward").data;
    const judged = isGoalEnv(env)
      ? env.computeReward(row("observation.achieved_goal"), row("observation.desired_goal"))
      : env.computeReward(row("observation"));
    if (!isClose(judged, paid))
      return [
        error(
          "results",
          `A step earned ${paid}, but computeReward later gives ${judged} for it.`,
          "It must depend on its arguments alone.",
        ),
      ];
  }
  return [];
}
