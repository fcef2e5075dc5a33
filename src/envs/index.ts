export { type MultiAgentDefinition, type MultiAgentResult, defineMultiAgentEnv } from "./agents/definition.js";
export type { AgentSpecs, GroupMap } from "./agents/groups.js";
export type { GroupView } from "./agents/layout.js";
export { MultiAgentPolicy } from "./agents/multi-agent-policy.js";
export type { AgentBuffers } from "./agents/table.js";
export type { Copies } from "./copies.js";
export { type CopyContext, type EnvDefinition, type StepResult, defineEnv } from "./definition.js";
export type { Display, EnvDescription, EnvOptions, MultiAgentDescription, RenderMode } from "./description.js";
export type { RenderContext, Rendered } from "./drawing.js";
export { Env, type ResetOptions } from "./env.js";
export type { Policy, PolicyContext, PolicyFunction, PolicyModule } from "./policy.js";
export type { PolicyState } from "./policy-state.js";
export type { RenderOptions, RenderResults } from "./renderer.js";
export { stepMdp } from "./stage.js";
export { type ImagineOptions, imagine } from "./imagine.js";
export { GoalEnv, type GoalSpec } from "./separable/goal-env.js";
export { SeparableEnv } from "./separable/separable-env.js";
export {
  type AugmentedState,
  type ToyMDPTables,
  augmentedState,
  optimalReturn,
  toyMdpTables,
} from "./toy-mdp/inspect.js";
export type { ToyMDPParams } from "./toy-mdp/params.js";
export type { ParamValues, Params } from "./params.js";
export type { Act } from "./policy.js";
export type { ResetHints, Signals } from "./stage.js";
