export { MultiStep, type MultiStepOptions } from "./multi-step.js";
export { RewardToGo, type RewardToGoOptions } from "./reward-to-go.js";
export {
  RewardClipping,
  type RewardClippingOptions,
  RewardScaling,
  type RewardScalingOptions,
} from "./scale-and-clip.js";
export { RewardSign, RewardSum } from "./sign-and-sum.js";
