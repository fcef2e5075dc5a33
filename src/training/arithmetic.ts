import { networksOf } from "../agents/trained-policy.js";
import { chooseKernels, describeKernels } from "../kernels/choice.js";
import type { Learner } from "./learner.js";
import type { Settings } from "./settings.js";

/** What decides how a run's updates round, as in "wasm kernels on 2 threads". */
export async function describeArithmetic({ agent }: Learner, settings: Settings): Promise<string> {
  const { executor, kernels } = networksOf(agent.policy)[0].network;
  const threads = Number(settings.agent.threads);
  const backend = executor === "tfjs" ? ` with tfjs's ${kernels} back end` : "";
  return `${describeKernels(await chooseKernels())} on ${threads} ${threads === 1 ? "thread" : "threads"}${backend}`;
}
