export { Clip, type ClipOptions } from "./clip.js";
export { CatFrames, type CatFramesOptions, TimeMaxPool, type TimeMaxPoolOptions } from "./frames.js";
export { Crop, type CropOptions, GrayScale, ToTensorImage, type ToTensorImageOptions } from "./images.js";
export { ObservationNorm, type ObservationNormOptions } from "./observation-norm.js";
export type { ImageOptions } from "./picture.js";
export { Resize, type ResizeOptions } from "./resize.js";
export type { VecNormStatistics } from "./statistics.js";
export { VecNorm, type VecNormOptions } from "./vec-norm.js";
