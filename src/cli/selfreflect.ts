import { InputError } from "../checks/errors.js";
import { show, suggest } from "../checks/words.js";
import { ConstantAgent, QAgent, RandomAgent, SimpleAgent, realityCheck } from "../extended/agents.js";
import type { ExtendedAgentClass } from "../extended/contract.js";
import { type SelfReflectionResults, measureOf, selfReflectionBenchmark } from "../extended/measure.js";
import { loadModule } from "../registry/load-file.js";
import { isPath, splitReference } from "../registry/sources.js";
import { formatCount } from "../training/format.js";
import { reserveStdout } from "./output.js";
import { parseWhole } from "./values.js";

export interface SelfReflectFlags {
  steps?: string;
  seed?: string;
  realityCheck?: boolean;
  slow?: boolean;
  oldLearningRateRule?: boolean;
  json?: boolean;
}

const TABULAR: Record<string, ExtendedAgentClass> = {
  random: RandomAgent,
  constant: ConstantAgent,
  simple: SimpleAgent,
  q: QAgent,
};
const NEURAL = ["dqn", "a2c", "ppo"] as const;

/** `lockstep selfreflect`. */
export async function selfReflectCommand(agent: string, flags: SelfReflectFlags): Promise<void> {
  const printJson = flags.json ? reserveStdout() : undefined;
  const steps = parseWhole("--steps", flags.steps, 1) ?? 10_000;
  const seed = parseWhole("--seed", flags.seed) ?? 0;
  const Agent = await findAgent(agent, seed);
  const { slow, oldLearningRateRule } = flags;
  const results = selfReflectionBenchmark(flags.realityCheck ? realityCheck(Agent) : Agent, steps, {
    seed,
    slow,
    oldLearningRateRule,
  });
  if (printJson) printJson({ measure: measureOf(results), steps, results });
  else console.log(format(results, steps));
}

async function findAgent(given: string, seed: number): Promise<ExtendedAgentClass> {
  const word = given.toLowerCase();
  if (Object.hasOwn(TABULAR, word)) return TABULAR[word];
  const algo = NEURAL.find((name) => name === word);
  if (algo) return (await import("../extended/neural.js")).neuralAgent(algo, { seed });
  const { module, name = "default" } = splitReference(given);
  if (module === undefined || !isPath(module)) {
    const remedy = suggest(given, [...Object.keys(TABULAR), ...NEURAL]);
    throw new InputError(`Unknown agent ${show(given)}. ${remedy} For your own, give its file, as in ./my-agent.ts.`);
  }
  const found = (await loadModule(module))[name];
  if (typeof found === "function") return found as ExtendedAgentClass;
  throw new InputError(
    `${module}: its export ${show(name)} must be a class with act(obs) and train(oPrev, a, r, oNext), but is ${show(found)}.`,
  );
}

function format(results: SelfReflectionResults, steps: number): string {
  const width = Math.max(...Object.keys(results).map(({ length }) => length));
  const line = (name: string, cells: string[]): string =>
    name.padEnd(width) + cells.map((cell) => cell.padStart(10)).join("");
  const rows = Object.entries(results).map(([name, { plain, opposite }]) =>
    line(
      name,
      [plain, opposite, (plain + opposite) / 2].map((value) => value.toFixed(4)),
    ),
  );
  const closing = `Self-reflection: ${measureOf(results).toFixed(4)}, the mean reward of ${formatCount(steps)} steps in each of ${2 * rows.length} runs.`;
  return [line("Environment", ["Plain", "Opposite", "Mean"]), ...rows, "", closing].join("\n");
}
