import { type TrainedPolicy, decodeTrained, networksOf } from "../agents/trained-policy.js";
import { messageOf } from "../checks/errors.js";
import type { TrainerState } from "./checkpoint.js";
import type { TrainResult } from "./hooks.js";
import { type Outcome, writeOutcome } from "./outcome.js";
import { replaceReport } from "./report/write-report.js";
import { type Job, Trainer } from "./trainer.js";

/** Takes a run from `state`, or from its start, to its final evaluation and its report. */
export async function conduct(
  job: Job,
  state?: TrainerState,
  notices: readonly string[] = [],
): Promise<TrainResult<TrainedPolicy>> {
  const { run, learner, hooks, settings, config } = job;
  const { agent } = learner;
  const { policy } = agent;
  const trainer = new Trainer(job, state);
  function conclude(outcome: Outcome): void {
    writeOutcome(run, outcome);
    replaceReport(run);
  }
  try {
    const { algo, env } = settings;
    await hooks.onStart?.({ ...trainer.progress, run, id: config.id, algo, numEnvs: env.numEnvs, agent });
    for (const notice of notices) await trainer.notify(notice);
    const ending = await trainer.train();
    const endedBy = hooks.signal?.aborted ? "signal" : ending;
    const { best } = trainer.selection;
    const scores = endedBy === "signal" ? { best: best && { steps: best.steps } } : await score(job, trainer);
    const outcome = { endedBy, evaluation: undefined, ...scores, notices: trainer.notices };
    conclude(outcome);
    const { steps, seconds } = trainer.progress;
    const figures = { steps, seconds, stepsPerSecond: steps / seconds, kernels: networksOf(policy)[0].network.kernels };
    return { run, policy, ...figures, meanReturn: outcome.evaluation?.meanReturn ?? NaN, ...outcome };
  } catch (error) {
    try {
      conclude({ endedBy: "error", notices: [...trainer.notices, messageOf(error)] });
    } catch {
      // The first failure is the one to tell of: a full disk fails here too.
    }
    throw error;
  }
}

/** The highest of many noisy results is too high, so the best policy is measured again, on other episodes. */
async function score({ learner }: Job, trainer: Trainer): Promise<Pick<TrainResult, "evaluation" | "best">> {
  const evaluation = await trainer.measure(learner.agent.policy);
  const { best } = trainer.selection;
  if (!best) return { evaluation };
  const { steps } = best;
  if (steps === trainer.progress.steps) return { evaluation, best: { steps, evaluation } };
  const policy = await decodeTrained(best.files);
  try {
    return { evaluation, best: { steps, evaluation: await trainer.measure(policy) } };
  } finally {
    for (const { network } of networksOf(policy)) network.dispose();
  }
}
