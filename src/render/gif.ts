import type { Library } from "gifenc";
import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { show } from "../checks/words.js";
import { formatShape, sameShape } from "../tensordict/shape.js";
import { type Rgb, rgbAt, unpack } from "./color.js";
import { type RgbImage, checkImage } from "./image.js";

export const fpsSchema = z.number().min(0.01).max(1000);

const schema = z.strictObject({ fps: fpsSchema.default(30) });

const MAX_BYTES = 2 ** 28;
/** A GIF counts in hundredths of a second, and viewers slow down a frame that is shorter than two. */
const TICKS_PER_SECOND = 100;
const FEWEST_TICKS = 2;
/** A palette has 256 places, and one stands for a pixel that has not changed. */
const MOST_COLORS = 255;
const LEAVE_IN_PLACE = 1;

/**
 * The bytes of a looping GIF file. Frames are taken one at a time, so a generator needs memory only for the file. Above
 * 50 frames a second, which a GIF cannot show, some are left out.
 */
export async function encodeGif(
  frames: Iterable<RgbImage> | AsyncIterable<RgbImage>,
  options?: { fps?: number },
): Promise<Uint8Array> {
  const { fps } = parseOptions("encodeGif", schema, options);
  if (!(Symbol.iterator in Object(frames) || Symbol.asyncIterator in Object(frames)))
    throw new InputError(`encodeGif: expected a list of images, but got ${show(frames)}.`);
  const loaded = await import("gifenc");
  // Node finds no names in its CommonJS build; bundlers do.
  const library = "GIFEncoder" in loaded ? (loaded as unknown as Library) : loaded.default;
  const encoder = library.GIFEncoder();
  let shown: RgbImage | undefined;
  let skipped: RgbImage | undefined;
  let [count, ticks] = [0, 0];
  const write = (frame: RgbImage, length: number): void => {
    const { indices, palette } = changes(library, frame.data, shown?.data);
    const transparency = { transparent: shown !== undefined, transparentIndex: 0, dispose: LEAVE_IN_PLACE };
    const delay = (1000 * length) / TICKS_PER_SECOND;
    encoder.writeFrame(indices, frame.shape[1], frame.shape[0], { palette, delay, ...transparency });
    if (encoder.bytesView().length > MAX_BYTES)
      throw new InputError(`encodeGif: the file passes 256 MiB at frame ${count}. Give fewer or smaller frames.`);
    shown = frame.clone();
    ticks += length;
  };
  let shape: RgbImage["shape"] | undefined;
  for await (const frame of frames) {
    checkImage(`encodeGif: frame ${count}`, frame);
    shape ??= frame.shape;
    if (!sameShape(frame.shape, shape)) {
      throw new InputError(
        `encodeGif: all frames must be ${formatShape(shape)} as the first is, but frame ${count} is ${formatShape(frame.shape)}.`,
      );
    }
    const length = Math.round((++count * TICKS_PER_SECOND) / fps) - ticks;
    skipped = length < FEWEST_TICKS ? frame : undefined;
    if (!skipped) write(frame, length);
  }
  if (skipped) write(skipped, FEWEST_TICKS);
  if (count === 0) throw new InputError("encodeGif: expected at least one frame, but got none.");
  encoder.finish();
  return encoder.bytes();
}

/** The pixels that differ from `before`, as places in a palette, and the others as 0. Up to 255 colors stay exact. */
function changes(library: Library, data: Uint8Array, before?: Uint8Array) {
  const indices = new Uint8Array(data.length / 3);
  const places = new Map<Rgb, number>();
  const changed: number[] = [];
  for (let pixel = 0; pixel < indices.length; pixel++) {
    const rgb = rgbAt(data, 3 * pixel);
    if (before && rgb === rgbAt(before, 3 * pixel)) continue;
    changed.push(pixel);
    if (places.size > MOST_COLORS) continue;
    if (!places.has(rgb)) places.set(rgb, places.size + 1);
    indices[pixel] = places.get(rgb) ?? 0;
  }
  let colors: number[][] = Array.from(places.keys(), unpack);
  if (places.size > MOST_COLORS) {
    const rgba = new Uint8Array(4 * changed.length).fill(255);
    changed.forEach((pixel, k) => {
      for (let channel = 0; channel < 3; channel++) rgba[4 * k + channel] = data[3 * pixel + channel];
    });
    colors = library.quantize(rgba, MOST_COLORS);
    library.applyPalette(rgba, colors).forEach((place, k) => (indices[changed[k]] = place + 1));
  }
  return { indices, palette: [[0, 0, 0], ...colors] };
}
