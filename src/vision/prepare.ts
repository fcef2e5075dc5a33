import { InputError } from "../checks/errors.js";
import type { TypedArray } from "../tensordict/dtype.js";
import { filterFor, mixColumns, mixRows } from "../transforms/observations/resampling.js";
import type { Preprocessing } from "./preprocessing.js";

/** Where a picture's values lie. */
export interface Frame {
  readonly height: number;
  readonly width: number;
  readonly channels: number;
  readonly isChannelsFirst: boolean;
}

type Size = readonly [height: number, width: number];
type Plan = Preprocessing & Required<Pick<Preprocessing, "mean" | "std">>;

/** A picture as a model takes it, and the function that fills it from the picture that starts at `data[start]`. */
export interface Prepared {
  readonly size: Size;
  readonly values: Float32Array;
  readonly fill: (data: TypedArray, start: number) => void;
}

/**
 * Resizes, crops and normalises as Pillow and torchvision do. Grey is repeated in three channels, and alpha is dropped.
 *
 * @param white - The greatest value of a source's channel.
 * @param input - The model's. A length of 0 is free.
 */
export function preparer(
  where: string,
  source: Frame,
  white: number,
  plan: Plan,
  input: Omit<Frame, "channels">,
): Prepared {
  const { interpolation = "bilinear", crop } = plan;
  const resized = resizedSize(source, plan.resize ?? [input.height || source.height, input.width || source.width]);
  const size: Size = typeof crop === "number" ? [crop, crop] : (crop ?? resized);
  const [height, width] = size;
  if (
    height > resized[0] ||
    width > resized[1] ||
    (input.height || height) !== height ||
    (input.width || width) !== width
  ) {
    throw new InputError(
      `${where}: pictures are resized to ${resized.join(" by ")} and cropped to ${size.join(" by ")}, but the model takes ` +
        `${input.height || "any"} by ${input.width || "any"}. Set "resize" and "crop".`,
    );
  }
  const [top, left] = [0, 1].map((k) => (resized[k] - size[k]) >> 1);
  const inner = source.isChannelsFirst ? 1 : source.channels;
  const rows = filterFor(interpolation, source.height, resized[0], 1);
  const columns = filterFor(interpolation, source.width, resized[1], inner);
  const [line, stretched] = [source.width, resized[1]].map((length) => new Float64Array(length * inner));
  const [mean, std] = [plan.mean, plan.std].map((given) => (typeof given === "number" ? [given, given, given] : given));
  const [channelStride, pixelStride] = input.isChannelsFirst ? [height * width, 1] : [1, 3];
  const values = new Float32Array(3 * height * width);
  function fill(data: TypedArray, start: number): void {
    for (let y = 0; y < height; y++) {
      for (let channel = 0; channel < 3; channel++) {
        const own = source.channels === 1 ? 0 : channel;
        if (channel === 0 || source.isChannelsFirst) {
          mixRows(data, start + (source.isChannelsFirst ? own * source.height * source.width : 0), rows, top + y, line);
          mixColumns(line, columns, stretched, 0, white > 1);
        }
        const from = left * inner + (source.isChannelsFirst ? 0 : own);
        for (let x = 0, to = channel * channelStride + y * width * pixelStride; x < width; x++, to += pixelStride) {
          // A bicubic filter overshoots at edges.
          values[to] = (Math.min(Math.max(stretched[from + x * inner] / white, 0), 1) - mean[channel]) / std[channel];
        }
      }
    }
  }
  return { size, values, fill };
}

function resizedSize({ height, width }: Frame, resize: number | Size): Size {
  if (typeof resize !== "number") return resize;
  const shorter = Math.min(height, width);
  return [Math.floor((resize * height) / shorter), Math.floor((resize * width) / shorter)];
}
