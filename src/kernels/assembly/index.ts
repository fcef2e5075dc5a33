// The WebAssembly side of ../kernels.ts, which documents each function.
export { activate, activationGradient } from "./activations";
export { dense, denseInputGradient, denseWeightGradient } from "./dense";
export { adam, sumOfSquares } from "./optimisers";
