export { DTypeCast, type DTypeCastOptions, DeviceCast, type DeviceCastOptions } from "./casts.js";
export { CatTensors, type CatTensorsOptions } from "./cat-tensors.js";
export { FiniteCheck, type FiniteCheckOptions } from "./finite-check.js";
export { Rename, type RenameOptions } from "./rename.js";
export { Exclude, type ExcludeOptions, Select, type SelectOptions } from "./select.js";
export {
  FlattenObservation,
  type FlattenObservationOptions,
  Permute,
  type PermuteOptions,
  Squeeze,
  type SqueezeOptions,
  Unsqueeze,
  type UnsqueezeOptions,
} from "./shapes.js";
