/** @module lockstep-rl/vision */
export type { TfjsModel } from "./encoder.js";
export type { Preprocessing } from "./preprocessing.js";
export { VisionEmbedding, type VisionEmbeddingOptions } from "./vision-embedding.js";
