export { type Estimates, type GaeInput, explainedVariance, gae, standardize } from "./advantages.js";
export { clippedPolicyLoss, squaredErrorLoss } from "./losses.js";
