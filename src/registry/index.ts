export { type EnvSpec, envSpec } from "./env-spec.js";
export { formatRegistry } from "./listing.js";
export { type EnvSource, type MakeOptions, make } from "./make.js";
export { type EnvEntry, type RegisterOptions, register, registeredIds } from "./registry.js";
export { type CheckOptions, checkEnv } from "./check/check-env.js";
export type { Finding } from "./check/finding.js";
export type { TransformSource } from "./transforms.js";
