import * as z from "zod";
import { count, parseOptions } from "../../checks/options.js";
import { isFloat } from "../../tensordict/dtype.js";
import type { TransformHooks, Layer } from "../layer.js";
import { writeMonotone } from "../layout/rows.js";
import { Transform } from "../transform.js";
import { type ImageOptions, imageOptions, imagesOf, pictureOf } from "./picture.js";
import { filterFor, mixColumns, mixRows } from "./resampling.js";

export interface ResizeOptions extends ImageOptions {
  height: number;
  /** By default the height. */
  width?: number;
  /** By default bilinear, with antialiasing. */
  interpolation?: "bilinear" | "nearest" | "area";
}

const MAX_SIDE = 4096;
const side = count.max(MAX_SIDE);
const schema = imageOptions.extend({
  height: side,
  width: side.optional(),
  interpolation: z.enum(["bilinear", "nearest", "area"]).optional(),
});

/** Scales an image. The dtype stays, and whole numbers are rounded to the nearest. */
export class Resize extends Transform<ResizeOptions> {
  constructor(options: ResizeOptions) {
    super(parseOptions("Resize", schema, options));
  }

  bind({ outputs }: Layer): TransformHooks[] {
    const { height, width = height, interpolation = "bilinear" } = this.options;
    return imagesOf(outputs, this.options).map((source) => {
      const { dtype } = source.spec;
      const picture = pictureOf(source, this.options);
      const { outer, inner } = picture;
      const rows = filterFor(interpolation, picture.height, height, 1);
      const columns = filterFor(interpolation, picture.width, width, inner);
      const line = new Float64Array(picture.width * inner);
      const plane = picture.height * line.length;
      const whole = !isFloat(dtype);
      return writeMonotone(source, picture.sized(height, width), dtype, (from, to, i) => {
        for (let block = i * outer; block < (i + 1) * outer; block++) {
          for (let y = 0; y < height; y++) {
            mixRows(from, block * plane, rows, y, line);
            mixColumns(line, columns, to, (block * height + y) * width * inner, whole);
          }
        }
      });
    });
  }
}
