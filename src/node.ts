export { loadPolicy, savePolicy } from "./training/policy-files.js";
export type { TrainOptions } from "./training/settings.js";
export { type TrainHooks, type TrainProgress, type TrainResult, train } from "./training/train.js";
export { loadTensorDict, loadTensorDictMetadata, saveTensorDict } from "./training/tensor-files.js";
