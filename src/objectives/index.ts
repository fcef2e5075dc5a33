export { type Estimates, type GaeInput, explainedVariance, gae, standardize } from "./advantages.js";
export { clippedPolicyLoss, squaredErrorLoss } from "./losses.js";
export { huberLoss, softPolicyLoss } from "./off-policy.js";
