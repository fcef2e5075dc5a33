/** @module lockstep-rl/onnx */
export { type OnnxOptions, encodeOnnx } from "./encode.js";
