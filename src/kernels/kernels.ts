import type { CellKernels } from "./cell-kernels.js";
import type { ImageKernels } from "./image-kernels.js";
import type { Offset } from "./offset.js";

/** The activations that kernels apply, by the number that selects each. */
export const ACTIVATIONS = { linear: 0, relu: 1, tanh: 2 } as const;
export type Activation = (typeof ACTIVATIONS)[keyof typeof ACTIVATIONS];

export type { Offset };

/** In place of an offset: there is no such array. */
export const NONE: Offset = -1;

/**
 * Arithmetic on the float32 arrays of one arena. Matrices are row-major and unpadded, of any size from 1. A kernel
 * writes nothing but its results.
 */
export interface Kernels extends CellKernels, ImageKernels {
  /**
   * `y = activation(x w + bias)`, with x [rows, inputs], w [inputs, outputs] and a bias that may be {@link NONE}.
   * The bits of a row of y depend neither on the number of rows nor on its place among them.
   */
  dense(
    y: Offset,
    x: Offset,
    w: Offset,
    bias: Offset,
    rows: number,
    inputs: number,
    outputs: number,
    activation: Activation,
  ): void;

  /** `dw += xᵀ dy`, and unless it is {@link NONE}, `dBias +=` the sum of the rows of dy. x may be some
   * columns of a matrix whose rows are `xWidth` long. */
  denseWeightGradient(
    dw: Offset,
    dBias: Offset,
    x: Offset,
    dy: Offset,
    rows: number,
    inputs: number,
    outputs: number,
    xWidth?: number,
  ): void;

  /** `dx = dy wᵀ`. */
  denseInputGradient(dx: Offset, dy: Offset, w: Offset, rows: number, inputs: number, outputs: number): void;

  /** `y = activation(x)`, where y may be x. NaN stays NaN. */
  activate(y: Offset, x: Offset, count: number, activation: Activation): void;

  /** Turns the gradient for `y = activation(x)` into the gradient for x, in place. */
  activationGradient(gradient: Offset, y: Offset, count: number, activation: Activation): void;

  /** `y += x`. */
  add(y: Offset, x: Offset, count: number): void;

  /** `y += share (x - y)`. */
  approach(y: Offset, x: Offset, count: number, share: number): void;

  /** `y = gamma (x - mean) / √(variance + epsilon) + beta` in each row of `size`. gamma and beta may be {@link NONE}. */
  layerNorm(y: Offset, x: Offset, gamma: Offset, beta: Offset, rows: number, size: number, epsilon: number): void;

  /** Overwrites dx, and adds to dGamma and dBeta unless they are {@link NONE}. */
  layerNormGradient(
    dx: Offset,
    dGamma: Offset,
    dBeta: Offset,
    dy: Offset,
    x: Offset,
    gamma: Offset,
    rows: number,
    size: number,
    epsilon: number,
  ): void;

  /** Summed in float64, so that the result is finite whenever the values are. */
  sumOfSquares(x: Offset, count: number): number;

  /**
   * With `g = scale * gradients`: `m = β₁ m + (1 - β₁) g`, `v = β₂ v + (1 - β₂) g²` and
   * `values -= rate m / (√v + epsilon)`. Clears the gradients. Moments that come near the denormals become zero.
   * With β₁ = 0, m may be the gradients.
   */
  adam(
    values: Offset,
    gradients: Offset,
    m: Offset,
    v: Offset,
    count: number,
    scale: number,
    beta1: number,
    beta2: number,
    rate: number,
    epsilon: number,
  ): void;
}

/** Has a helper thread run a whole pass, while the caller does other work. Meanwhile no arena's kernels are split. */
export interface Aside {
  /** Whether this is the best use of the threads, for so many dense layers and multiplications. */
  pays(layers: number, work: number): boolean;
  /** Those that a dense layer calls are only noted. No others may be called. */
  readonly kernels: Kernels;
  /** Hands over what has been noted. */
  start(): void;
  /** Returns when all of that has run. */
  finish(): void;
}

/** Zeroed memory of a fixed size, with the kernels that work on it. */
export interface Arena {
  readonly name: "wasm" | "native";
  readonly threads: number;
  readonly floats: Float32Array;
  readonly kernels: Kernels;
  /** Only if it has several threads. */
  readonly aside?: Aside;
  /** Lets its helper threads go, if it has any. It still works afterwards. */
  readonly release?: () => void;
}
