import { type RgbImage, checkImage } from "./image.js";

/** The bytes of a PNG file that holds `image`. */
export async function encodePng(image: RgbImage): Promise<Uint8Array> {
  checkImage("encodePng", image);
  const { encode } = await import("fast-png");
  return encode({ width: image.shape[1], height: image.shape[0], channels: 3, data: image.data });
}
