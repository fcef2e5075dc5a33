// The WebAssembly side of ../kernels.ts, which documents each function.
export { activate, activationGradient } from "./activations";
export {
  gruGates,
  gruGatesGradient,
  gruState,
  gruStateGradient,
  lstmState,
  lstmStateGradient,
  moveColumns,
} from "./cells";
export { dense, denseInputGradient, denseWeightGradient } from "./dense";
export { layerNorm, layerNormGradient } from "./layer-norm";
export { adam, approach, sumOfSquares } from "./optimisers";
export { add, fold, maxPool, maxPoolGradient, unfold } from "./windows";

// Those of ../tree-kernels.ts.
export { raise } from "./powers";
export { accumulate, descendLeaves, descendNodes, searchStarts, sumLeaves, sumNodes, touchLines } from "./sum-tree";

// Exported only so that the optimiser keeps them apart: inlined, their loops get worse registers from V8.
export { sparseRows } from "./sparse";
export { narrow, oneRow, twoRows } from "./tiles";
export { rowPairs } from "./unrolled";
