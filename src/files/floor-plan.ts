import { inflateSync } from "node:zlib";
import { InputError, messageOf } from "../checks/errors.js";
import { MAX_SIDE } from "../render/image.js";
import { type Picture, traceFloorPlan } from "./floor-picture.js";
import { decodeText, readBytes } from "./read.js";

const MOST_MEGABYTES = 20;
const PNG = "\x89PNG\r\n\x1a\n";

/** Reads a floor plan for `SeatFinder-v0`, a text map or a PNG, and gives it as a text map. */
export async function loadFloorPlan(file: string): Promise<string> {
  const bytes = readBytes(file, MOST_MEGABYTES);
  const start = bytes.toString("latin1", 0, PNG.length);
  if (start === PNG) return traceFloorPlan(file, await decodePng(file, bytes));
  if (/\.png$/i.test(file) || /^(?:\xff\xd8\xff|GIF8|RIFF|%PDF|BM)/.test(start))
    throw new InputError(`${file} is neither a PNG nor a text map. Save the picture as a PNG.`);
  return `${decodeText(bytes).trimEnd()}\n`;
}

async function decodePng(file: string, bytes: Buffer): Promise<Picture> {
  const { convertIndexedToRgb, decode } = await import("fast-png");
  try {
    checkSize(file, bytes);
    const png = decode(bytes);
    const { width, height, palette, depth, transparency } = png;
    const data = palette && png.channels === 1 ? convertIndexedToRgb(png) : png.data;
    const isPacked = depth < 8 && data === png.data;
    const channels = isPacked ? 1 : data.length / (width * height);
    const full = data === png.data ? 2 ** depth - 1 : 255;
    function sample(pixel: number, channel: number): number {
      if (!isPacked) return data[pixel * channels + channel];
      const bit = (pixel % width) * depth;
      return (
        (data[Math.floor(pixel / width) * Math.ceil((width * depth) / 8) + (bit >> 3)] >> (8 - depth - (bit & 7))) &
        full
      );
    }
    const rgb = new Uint8Array(3 * width * height);
    for (let pixel = 0; pixel < width * height; pixel++) {
      const isKeyed = !palette && transparency?.every((value, channel) => value === sample(pixel, channel));
      const opacity = isKeyed ? 0 : channels % 2 === 0 ? sample(pixel, channels - 1) / full : 1;
      // What is transparent lies on white.
      for (let k = 0; k < 3; k++)
        rgb[3 * pixel + k] = 255 * (1 - opacity + (opacity * sample(pixel, channels < 3 ? 0 : k)) / full);
    }
    return { width, height, rgb };
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(`${file} is not a valid PNG: ${messageOf(error)}. Save it again.`, { cause: error });
  }
}

/** The decoder would unpack any amount. */
function checkSize(file: string, bytes: Buffer): void {
  const [width, height] = [bytes.readUInt32BE(16), bytes.readUInt32BE(20)];
  if (Math.max(width, height) > MAX_SIDE)
    throw new InputError(`${file} is ${width} by ${height} pixels, but a side may have ${MAX_SIDE}. Scale it down.`);
  const parts: Buffer[] = [];
  for (let at = PNG.length; at + 8 <= bytes.length; at += 12 + bytes.readUInt32BE(at)) {
    const [kind, body] = [
      bytes.toString("latin1", at + 4, at + 8),
      bytes.subarray(at + 8, at + 8 + bytes.readUInt32BE(at)),
    ];
    if (kind === "IDAT") parts.push(body);
    if (kind === "iCCP") inflateSync(body.subarray(body.indexOf(0) + 2), { maxOutputLength: MOST_MEGABYTES * 1e6 });
  }
  inflateSync(Buffer.concat(parts), { maxOutputLength: 8 * (width + 8) * (height + 8) });
}
