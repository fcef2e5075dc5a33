export * from "./builtin.js";
export { Compose } from "./compose.js";
export type { KeyOptions } from "./keys.js";
export type { Hooks, Layer } from "./layer.js";
export type { Side, Slot } from "./side.js";
export { type Runs, Transform, type TransformConfig } from "./transform.js";
export { TransformedEnv } from "./transformed-env.js";
