export { ActionMask, type ActionMaskOptions } from "./action-mask.js";
export { ClipActions, RescaleAction, type RescaleActionOptions } from "./clip-and-rescale.js";
export { ActionDiscretizer, type ActionDiscretizerOptions } from "./discretizer.js";
export { DiscreteActionProjection, type DiscreteActionProjectionOptions } from "./projection.js";
