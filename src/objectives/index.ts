export { type Estimates, type GaeInput, explainedVariance, gae, standardize } from "./advantages.js";
export {
  type ClippedLossInput,
  type PolicyGradientInput,
  type RegressionInput,
  clippedPolicyLoss,
  policyGradientLoss,
  squaredErrorLoss,
} from "./losses.js";
export { type HuberLossInput, type SoftPolicyLossInput, huberLoss, softPolicyLoss } from "./off-policy.js";
export { type Td0Input, type TdLambdaInput, type VtraceInput, td0, tdLambda, vtrace } from "./returns.js";
