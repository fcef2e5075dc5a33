export type { DType, Device, TypedArray } from "./dtype.js";
export type { Key } from "./key.js";
export type { Shape } from "./shape.js";
export { stack } from "./stack.js";
export { type Index, type Nested, Tensor, type TensorOptions, type Values, tensor, zeros } from "./tensor.js";
export { type Dim, type Entries, type Entry, type Names, TensorDict } from "./tensordict.js";
export { TensorDictStack } from "./unlike.js";
