export { Adam, type AdamOptions } from "./adam.js";
export { Categorical } from "./categorical.js";
export { type ConvNetOptions, convNet } from "./conv-net.js";
export { type NetworkOptions, createNetwork } from "./create.js";
export type { Distribution, Head, Scorer } from "./distribution.js";
export { type MlpOptions, mlp } from "./mlp.js";
export type { Network, Recurrence } from "./network.js";
export { Normal } from "./normal.js";
export { Parameters } from "./parameters.js";
export { type RnnOptions, rnn } from "./recurrent/rnn.js";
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
export { type ApplyOptions, type KeyedModule, Module } from "./module.js";
export { ActionModule, type ActionModuleOptions } from "./module-action.js";
export { FunctionModule, type FunctionModuleOptions, type RowFunction } from "./module-function.js";
export { NetworkModule, type NetworkModuleOptions } from "./module-network.js";
export { Sequence, type SequenceOptions, type SequenceSelection } from "./sequence.js";
export { type TfLoss, tfLoss } from "./tf-loss.js";
