export { type BoxOptions, BoxSpec } from "./box.js";
export { CompositeSpec, type Spec } from "./composite.js";
export { DiscreteSpec } from "./discrete.js";
export type { SpecJSON } from "./json-form.js";
export { LeafSpec } from "./leaf.js";
export type { Infer, InferInput } from "./plain.js";
export { spec } from "./spec.js";
