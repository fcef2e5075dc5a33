export { InputError, LockstepError } from "./checks/errors.js";

export type { DType, TypedArray } from "./tensordict/dtype.js";
export type { Key } from "./tensordict/key.js";
export type { Shape } from "./tensordict/shape.js";
export { stack } from "./tensordict/stack.js";
export {
  type Index,
  type Nested,
  Tensor,
  type TensorOptions,
  type Values,
  tensor,
  zeros,
} from "./tensordict/tensor.js";
export { type Dim, type Entries, type Entry, type Names, TensorDict } from "./tensordict/tensordict.js";

export { type Rng, type Seed, Streams, createRng } from "./random/streams.js";

export { type BoxOptions, BoxSpec } from "./specs/box.js";
export { CompositeSpec, type Spec } from "./specs/composite.js";
export { DiscreteSpec } from "./specs/discrete.js";
export type { SpecJSON } from "./specs/json-form.js";
export { LeafSpec } from "./specs/leaf.js";
export type { Infer, InferInput } from "./specs/plain.js";
export { spec } from "./specs/spec.js";

export type { Copies } from "./envs/copies.js";
export { type CopyContext, type EnvDefinition, type StepResult, defineEnv } from "./envs/define.js";
export type { EnvDescription, EnvOptions } from "./envs/description.js";
export { Env, type ResetOptions } from "./envs/env.js";
export type { Policy, PolicyContext, PolicyFunction, PolicyModule } from "./envs/policy.js";
export { stepMdp } from "./envs/stage.js";

export { Adam, type AdamOptions } from "./networks/adam.js";
export { Categorical } from "./networks/categorical.js";
export { type NetworkOptions, createNetwork } from "./networks/create.js";
export type { Distribution, Scorer } from "./networks/distribution.js";
export { type MlpOptions, mlp } from "./networks/mlp.js";
export type { Network } from "./networks/network.js";
export { Normal } from "./networks/normal.js";
export { Parameters } from "./networks/parameters.js";

export { type Estimates, type GaeInput, explainedVariance, gae, standardize } from "./objectives/advantages.js";
export { clippedPolicyLoss, squaredErrorLoss } from "./objectives/losses.js";

export type { Hooks, Layer } from "./transforms/layer.js";
export { RewardSign, RewardSum } from "./transforms/rewards.js";
export { StepCounter, type StepCounterOptions } from "./transforms/step-counter.js";
export { Transform, type TransformConfig } from "./transforms/transform.js";
export { TransformedEnv } from "./transforms/transformed-env.js";

export { Collector, type CollectorOptions, type EpisodeSummary } from "./collectors/collector.js";
export { type EvaluateOptions, type Evaluation, evaluate } from "./collectors/evaluate.js";

export type { ModelSource } from "./agents/models.js";
export { NetworkPolicy } from "./agents/network-policy.js";
export { type PolicyFiles, decodePolicy, encodePolicy } from "./agents/policy-format.js";
export { PPO, type PPOMetrics, type PPOOptions } from "./agents/ppo.js";

export { type EnvSource, type MakeOptions, make } from "./registry/make.js";
