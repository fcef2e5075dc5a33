import { InputError, LockstepError, messageOf } from "../../checks/errors.js";
import { count, parseOptions } from "../../checks/options.js";
import { messageWithPlace } from "../../checks/stack-frames.js";
import { show } from "../../checks/words.js";
import { Env } from "../../envs/env.js";
import { type EnvSource, type MakeOptions, build, makeSchema, recipeFor } from "../make.js";
import { paramsOf, recipeOf, withParams } from "../recipe.js";
import { isAsync } from "../spread.js";
import { isMonitor, unwrap } from "../transforms.js";
import { FINITE_ADVICE, checkExtremeActions } from "./data.js";
import { checkDesign } from "./design.js";
import { Fault, type Finding, error, note } from "./finding.js";
import { checkBatchSize, checkPartialReset, checkPartialStep, checkSharedState } from "./independence.js";
import { checkRendering } from "./rendering.js";
import { checkResults } from "./results.js";
import { checkLeftovers, checkRepeats, checkVariety } from "./seeding.js";
import { checkSnapshots } from "./snapshots.js";
import { type Subject, borrowed, remade } from "./subject.js";
import { survey } from "./survey.js";

export interface CheckOptions extends Omit<MakeOptions, "renderMode" | "workers"> {
  /** The length of each experiment, up to 100,000. By default 200, or fewer where observations are large. */
  steps?: number;
}

type Check = (subject: Subject, steps: number) => Finding[];

/** Each compares runs, and means something only if those before it have passed. */
const COMPARISONS: readonly Check[] = [
  checkRepeats,
  checkSharedState,
  checkPartialReset,
  checkPartialStep,
  checkBatchSize,
  checkLeftovers,
  checkVariety,
  checkRendering,
  checkSnapshots,
];

const SEVERITIES = ["error", "warning", "note"];
const [FEWEST_STEPS, USUAL_STEPS] = [6, 200];
/** The bytes of output that one experiment should produce at most. */
const BUDGET = 2 ** 22;

const schema = makeSchema.omit({ renderMode: true, workers: true }).extend({ steps: count.max(100_000).optional() });

/**
 * Runs an environment and reports what is wrong with it, errors first. A faulty environment gives findings; only bad
 * arguments, such as an unknown id, throw.
 */
export async function checkEnv(source: EnvSource | Env, options: CheckOptions = {}): Promise<Finding[]> {
  parseOptions("checkEnv", schema, options);
  const { steps: givenSteps, ...makeOptions } = options;
  const subject = await subjectOf(source, makeOptions);
  try {
    return examine(subject, givenSteps);
  } finally {
    subject.close?.();
  }
}

function examine(subject: Subject, givenSteps: number | undefined): Finding[] {
  const findings: Finding[] = [];
  let steps = USUAL_STEPS;

  /** Tells whether the check ran to its end. */
  function attempt(check: Check): boolean {
    try {
      try {
        findings.push(...check(subject, steps));
      } finally {
        subject.release();
      }
      return true;
    } catch (thrown) {
      const finding = explain(thrown);
      if (!findings.some(({ message }) => message === finding.message)) findings.push(finding);
      return false;
    }
  }
  const errors = (): number => findings.filter(({ severity }) => severity === "error").length;

  let refusal: unknown;
  const made = attempt(() => {
    try {
      const env = subject.open();
      steps = givenSteps ?? stepsFor(env);
      return checkDesign(env);
    } catch (thrown) {
      if (thrown instanceof InputError) refusal = thrown;
      throw thrown;
    }
  });
  if (refusal instanceof InputError) throw refusal;

  // Where a run breaks off, every other would too.
  if (made && attempt(survey) && attempt(checkResults) && (errors() > 0 || attempt(checkExtremeActions))) {
    const before = errors();
    for (const check of COMPARISONS) if (errors() === before) attempt(check);
  }
  if (!subject.remakes) {
    const message =
      "It is async or did not come from make, so no check could use a second environment or another batch size.";
    findings.push(
      note("make", message, "Pass the id, definition or class of one that is not async to have those checks too."),
    );
  }
  return findings.sort((a, b) => SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity));
}

async function subjectOf(source: unknown, options: MakeOptions): Promise<Subject> {
  if (!(source instanceof Env)) {
    const recipe = await recipeFor(source, options);
    if (!isAsync(recipe.code)) return remade(recipe);
    // Only a worker can run it, and the checks cannot wait for a new one each time.
    const env = await build({ ...recipe, transforms: recipe.transforms.filter((transform) => !isMonitor(transform)) });
    return { ...borrowed(env, recipe.options.seed ?? 0), close: () => env.close() };
  }
  const extra = Object.entries(options).find(([name, value]) => name !== "seed" && value !== undefined);
  if (extra) {
    throw new InputError(
      `checkEnv: an environment that is made already takes only "seed" and "steps", but got ${show(extra[0])}. Give it to make.`,
    );
  }
  const { base, transforms } = unwrap(source as Env);
  const recipe = recipeOf(base);
  const { seed = recipe?.options.seed ?? 0 } = options;
  if (!recipe || isAsync(recipe.code)) return borrowed(source as Env, seed);
  return remade(withParams({ ...recipe, options: { ...recipe.options, seed }, transforms }, paramsOf(base)));
}

function stepsFor(env: Env): number {
  const bytes = env.stage.port.output.leaves().reduce((sum, [, { data }]) => sum + data.byteLength, 0);
  return Math.max(FEWEST_STEPS, Math.min(USUAL_STEPS, Math.floor(BUDGET / bytes)));
}

/** The engine's own guards stop many faults first. Their messages say which. */
function explain(thrown: unknown): Finding {
  if (thrown instanceof Fault) return thrown.finding;
  const message = thrown instanceof LockstepError ? messageOf(thrown) : messageWithPlace(thrown);
  const notFinite = /^.* must be finite, but .*?\.(?= |$)/.exec(message);
  if (notFinite) return error("finite", notFinite[0], FINITE_ADVICE);
  if (message.includes('"action_mask" allows')) {
    return error("mask", message, 'Every state that is not an end needs an open action: add a "pass", or terminate.');
  }
  if (thrown instanceof InputError && /\(\) must give "[^"]*" as (?:an|one) | must be \w+ \[/.test(message)) {
    return error("specs", message, "Make the value fit the spec's dtype, shape and range, or correct the spec.");
  }
  return error("run", message, "It must reset, and step with any action that its spec and its mask allow.");
}
