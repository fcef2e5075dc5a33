export { Adam, type AdamOptions } from "./adam.js";
export { Categorical } from "./categorical.js";
export { type NetworkOptions, createNetwork } from "./create.js";
export type { Distribution, Head, Scorer } from "./distribution.js";
export { type MlpOptions, mlp } from "./mlp.js";
export type { Network } from "./network.js";
export { Normal } from "./normal.js";
export { Parameters } from "./parameters.js";
export { RMSprop, type RMSpropOptions } from "./rmsprop.js";
export { type TfTensors, fromTf, toTf } from "./tf-tensors.js";
export {
  EpsilonGreedy,
  type EpsilonGreedyOptions,
  Exploration,
  GaussianNoise,
  type GaussianNoiseOptions,
  OrnsteinUhlenbeck,
  type OrnsteinUhlenbeckOptions,
} from "./exploration.js";
export { Argmax, Squash } from "./greedy-heads.js";
export { type LinearSchedule, type Schedule, valueAt } from "./schedule.js";
export { type Reparameterized, TanhNormal } from "./tanh-normal.js";
