export { type OnnxOptions, encodeOnnx } from "./encode.js";
