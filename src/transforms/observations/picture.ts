import * as z from "zod";
import { type Shape, sizeOf, spliced } from "../../tensordict/shape.js";
import { type KeyOptions, keyOptions } from "../keys.js";
import { type Source, sourcesOf, unfit } from "../layout/rows.js";
import type { Side } from "../side.js";

export interface ImageOptions extends KeyOptions {
  /** Whether images are [C, H, W] or [H, W, C]. By default, the end that alone has length 1, 3 or 4. */
  channels?: "first" | "last";
}

export const imageOptions = keyOptions.extend({ channels: z.enum(["first", "last"]).optional() });

/** One copy's value as [outer, height, width, inner]. The channels are in `outer` or in `inner`. */
export interface Picture {
  readonly outer: number;
  readonly height: number;
  readonly width: number;
  readonly inner: number;
  /** The shape of the value at another size. */
  sized(height: number, width: number): Shape;
}

/** The tensors under `inKeys`: by default `pixels` if there is such a key, and else `observation`. */
export function imagesOf(side: Side, options: KeyOptions): Source[] {
  return sourcesOf(side, options, side.spec.has("pixels") ? "pixels" : "observation");
}

/** Where the channels lie among the last three dimensions, if the shape tells. */
export function evidentChannels(shape: Shape): ImageOptions["channels"] {
  const [first, last] = [-3, -1].map((dim) => [1, 3, 4].includes(shape.at(dim) ?? 0));
  if (first === last) return undefined;
  return first ? "first" : "last";
}

/** The dimension of the channels, or undefined for an image that is just [H, W]. */
export function channelAxis(source: Source, { channels }: ImageOptions): number | undefined {
  const { shape } = source.spec;
  if (shape.length < 2) throw unfit(source, 'an image has a height and a width. Name one in "inKeys".');
  if (shape.length === 2) return undefined;
  channels ??= evidentChannels(shape);
  if (!channels) throw unfit(source, 'that does not tell where its channels are. Set "channels" to "first" or "last".');
  return shape.length - (channels === "first" ? 3 : 1);
}

export function pictureOf(source: Source, options: ImageOptions): Picture {
  const { shape } = source.spec;
  const rows = shape.length - (channelAxis(source, options) === shape.length - 1 ? 3 : 2);
  return {
    outer: sizeOf(shape.slice(0, rows)),
    height: shape[rows],
    width: shape[rows + 1],
    inner: sizeOf(shape.slice(rows + 2)),
    sized: (height, width) => spliced(shape, rows, 2, height, width),
  };
}
