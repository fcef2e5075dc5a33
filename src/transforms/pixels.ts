import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { side } from "../render/image.js";
import { spec } from "../specs/spec.js";
import type { Key } from "../tensordict/key.js";
import { keySchema } from "./keys.js";
import type { TransformHooks, Layer } from "./layer.js";
import { type Runs, Transform } from "./transform.js";

export interface PixelsOptions {
  /** Each is 84 by default. */
  width?: number;
  height?: number;
  /** Where the pictures go: by default `pixels`. With `observation`, they replace the observation. */
  outKey?: Key;
}

const schema = z.strictObject({ width: side.optional(), height: side.optional(), outKey: keySchema.optional() });
const DEFAULT_SIDE = 84;
const MAX_BYTES = 2 ** 31;

/** Adds a picture of each copy, as uint8 [height, width, 3]. The environment draws it at that size. */
export class Pixels extends Transform<PixelsOptions> {
  constructor(options?: PixelsOptions) {
    super(parseOptions("Pixels", schema, options));
  }

  override get runs(): Runs {
    return "live";
  }

  bind(layer: Layer): TransformHooks {
    const { width = DEFAULT_SIDE, height = DEFAULT_SIDE, outKey = "pixels" } = this.options;
    const paint = layer.parent.core.renderer.drawing(layer.where).painter(width, height);
    const size = 3 * width * height;
    if (size * layer.numEnvs > MAX_BYTES) {
      throw new InputError(
        `${layer.where}: ${layer.numEnvs} pictures of ${width} by ${height} would take over 2 GiB. ` +
          `Make them smaller, or use at most ${Math.floor(MAX_BYTES / size)} for numEnvs.`,
      );
    }
    const shape = [height, width, 3];
    const pixels = layer.outputs.write(outKey, spec.box({ low: 0, high: 255, shape, dtype: "uint8" }));
    return { update: (copies) => paint(copies, pixels) };
  }
}
