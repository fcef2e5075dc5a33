export { ConstantAgent, QAgent, RandomAgent, SimpleAgent, realityCheck } from "./agents.js";
export { type ExtendedEnvName, extendedEnvs } from "./catalog.js";
export type {
  ExtendedAgent,
  ExtendedAgentClass,
  ExtendedAgentOptions,
  ExtendedContext,
  ExtendedEnv,
  ExtendedRun,
} from "./contract.js";
export {
  type SelfReflectionOptions,
  type SelfReflectionResults,
  selfReflectionBenchmark,
  selfReflectionMeasure,
} from "./measure.js";
export { type NeuralAgentOptions, neuralAgent } from "./neural.js";
export { agentRandom } from "./pools.js";
export { type RunExtendedOptions, runExtended } from "./run.js";
