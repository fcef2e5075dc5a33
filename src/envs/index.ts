export type { Copies } from "./copies.js";
export { type CopyContext, type EnvDefinition, type StepResult, defineEnv } from "./define.js";
export type { EnvDescription, EnvOptions } from "./description.js";
export { Env, type ResetOptions } from "./env.js";
export type { Policy, PolicyContext, PolicyFunction, PolicyModule } from "./policy.js";
export { stepMdp } from "./stage.js";
