export { type Estimates, type GaeInput, explainedVariance, gae, standardize } from "./advantages.js";
export { clippedPolicyLoss, policyGradientLoss, squaredErrorLoss } from "./losses.js";
export { huberLoss, softPolicyLoss } from "./off-policy.js";
export { type Td0Input, type TdLambdaInput, type VtraceInput, td0, tdLambda, vtrace } from "./returns.js";
