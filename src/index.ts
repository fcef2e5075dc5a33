// Each folder lists its own public names.
export * from "./agents/index.js";
export * from "./checks/index.js";
export * from "./collectors/index.js";
export * from "./envs/index.js";
export * from "./extended/index.js";
export * from "./interop/index.js";
export * from "./networks/index.js";
export * from "./objectives/index.js";
export * from "./parallel/index.js";
export * from "./problems/index.js";
export * from "./random/index.js";
export * from "./registry/index.js";
export * from "./render/index.js";
export * from "./replay/index.js";
export * from "./specs/index.js";
export * from "./tensordict/index.js";
export * from "./transforms/index.js";
