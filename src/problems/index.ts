export { checkProblem } from "./check-problem.js";
export {
  type Constraint,
  type EvaluationContext,
  type FunctionOptimizable,
  type InitialOptions,
  type OptEnv,
  type SingleOptimizable,
  isFunctionOptimizable,
  isGoalEnv,
  isOptEnv,
  isProblem,
  isSeparableEnv,
  isSingleOptimizable,
} from "./contract.js";
export { type OptimizeOptions, type OptimizeResult, optimize, optimizeFunction } from "./optimize.js";
export { Problem, type ProblemMetadata, type ProblemOptions } from "./problem.js";
export {
  type AnyProblem,
  type ProblemClass,
  type ProblemEntry,
  makeProblem,
  registerProblem,
  registeredProblems,
} from "./registry.js";
