import * as z from "zod";
import { count, parseOptions } from "../../checks/options.js";
import { isFloat } from "../../tensordict/dtype.js";
import { around, spliced } from "../../tensordict/shape.js";
import type { KeyOptions } from "../keys.js";
import type { TransformHooks, Layer } from "../layer.js";
import { stridesOf, unfit, viewPicks, writeMonotone, writePicked } from "../layout/rows.js";
import { Transform } from "../transform.js";
import { type ImageOptions, channelAxis, evidentChannels, imageOptions, imagesOf, pictureOf } from "./picture.js";

export interface ToTensorImageOptions extends KeyOptions {
  /** Where the result has its channels. By default first. */
  channels?: "first" | "last";
}

export interface CropOptions extends ImageOptions {
  height: number;
  /** By default the height. */
  width?: number;
  /** The first row and column to keep. By default 0. */
  top?: number;
  left?: number;
}

const { fround } = Math;
const UNIT = Float32Array.from({ length: 256 }, (_, level) => level / 255);
/** The luma weights of ITU-R BT.601, as TorchRL has them. */
const [RED, GREEN, BLUE] = [0.2989, 0.587, 0.114].map(fround);

/** Turns uint8 [H, W, C] into float32 [C, H, W] in [0, 1]. An image that is [H, W] gains one channel. */
export class ToTensorImage extends Transform<ToTensorImageOptions> {
  constructor(options?: ToTensorImageOptions) {
    super(parseOptions("ToTensorImage", imageOptions, options));
  }

  bind({ outputs }: Layer): TransformHooks[] {
    return imagesOf(outputs, this.options).map((source) => {
      const { dtype, size, shape: own } = source.spec;
      const shape = own.length === 2 ? [...own, 1] : own;
      if (dtype !== "uint8" || shape.length < 3 || evidentChannels(shape) === "first") {
        throw unfit(source, 'it must be uint8 [H, W, C]. Name such an image in "inKeys".');
      }
      const [result, strides] = [shape, stridesOf(shape)].map((list) =>
        this.options.channels === "last" ? list : spliced(list.slice(0, -1), list.length - 3, 0, ...list.slice(-1)),
      );
      const picks = viewPicks(result, strides);
      return writeMonotone(source, result, "float32", (from, to, i) => {
        for (let k = 0, start = i * size; k < size; k++) to[start + k] = UNIT[from[start + picks[k]]];
      });
    });
  }
}

/** Turns three channels into one: 0.2989 red + 0.587 green + 0.114 blue, rounded down for whole numbers. */
export class GrayScale extends Transform<ImageOptions> {
  constructor(options?: ImageOptions) {
    super(parseOptions("GrayScale", imageOptions, options));
  }

  bind({ outputs }: Layer): TransformHooks[] {
    return imagesOf(outputs, this.options).map((source) => {
      const { shape, dtype } = source.spec;
      const axis = channelAxis(source, this.options);
      if (axis === undefined || shape[axis] !== 3) throw unfit(source, "it must have 3 channels: red, green and blue.");
      const { outer, inner } = around(shape, axis);
      const whole = !isFloat(dtype);
      return writeMonotone(source, spliced(shape, axis, 1, 1), dtype, (from, to, i) => {
        for (let block = i * outer; block < (i + 1) * outer; block++) {
          for (let k = 0, at = 3 * block * inner; k < inner; k++, at++) {
            const red = RED * from[at];
            const green = GREEN * from[at + inner];
            const blue = BLUE * from[at + 2 * inner];
            // Whole numbers are cut from a float32 sum, so that they are TorchRL's to the last level.
            to[block * inner + k] = whole
              ? fround(fround(fround(red) + fround(green)) + fround(blue))
              : red + green + blue;
          }
        }
      });
    });
  }
}

const edge = z.int().min(0).optional();
const cropSchema = imageOptions.extend({ height: count, width: count.optional(), top: edge, left: edge });

/** Keeps a rectangle of an image. */
export class Crop extends Transform<CropOptions> {
  constructor(options: CropOptions) {
    super(parseOptions("Crop", cropSchema, options));
  }

  bind({ outputs }: Layer): TransformHooks[] {
    const { height, width = height, top = 0, left = 0 } = this.options;
    return imagesOf(outputs, this.options).map((source) => {
      const picture = pictureOf(source, this.options);
      if (top + height > picture.height || left + width > picture.width) {
        const needed = `${top + height} rows and ${left + width} columns`;
        throw unfit(source, `the crop needs ${needed} of its ${picture.height} and ${picture.width}. Make it smaller.`);
      }
      const shape = picture.sized(height, width);
      const corner = (top * picture.width + left) * picture.inner;
      return writePicked(source, shape, viewPicks(shape, stridesOf(source.spec.shape), corner));
    });
  }
}
