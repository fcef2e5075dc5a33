import type { Offset } from "./offset.js";

/**
 * A window that slides over images [height, width, channels]. Its places are counted along rows, and on from one image
 * to the next. At every place it covers some of the image.
 */
export interface Window {
  /** [height, width, channels]. */
  readonly image: readonly number[];
  /** This and the rest are [down, across]. */
  readonly size: readonly number[];
  readonly strides: readonly number[];
  /** How far the first place lies outside the image: no further than the last does on the other side. */
  readonly padding: readonly number[];
  readonly places: readonly number[];
}

/** A window as kernels read it from an arena: int32s, in the guise of floats so that `set` copies their bits. */
export function encodeWindow({ image, size, strides, padding, places }: Window): Float32Array {
  return new Float32Array(Int32Array.of(...image, ...size, ...strides, ...padding, ...places).buffer);
}

/** The kernels of convolution and pooling. `window` is where the result of {@link encodeWindow} lies. */
export interface ImageKernels {
  /** Writes a row of `patches` for each of `count` places from `first`: what the window sees, with zeros off the image. */
  unfold(patches: Offset, x: Offset, window: Offset, first: number, count: number): void;

  /** The transpose of {@link unfold}: adds each patch to the part of dx that the window covers. */
  fold(dx: Offset, patches: Offset, window: Offset, first: number, count: number): void;

  /** The largest value of each channel at each of `count` places. NaN is the largest. */
  maxPool(y: Offset, x: Offset, window: Offset, count: number): void;

  /** Adds each value of dy to dx where its window first has the largest value. */
  maxPoolGradient(dx: Offset, dy: Offset, x: Offset, y: Offset, window: Offset, count: number): void;
}
