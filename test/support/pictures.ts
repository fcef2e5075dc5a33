import type { RgbImage } from "../../src/index.js";

/** The color of the pixel that holds the point (x, y), as "#rrggbb". */
export function colorAt({ data, shape }: RgbImage, x: number, y: number): string {
  const at = 3 * (Math.floor(y) * shape[1] + Math.floor(x));
  return `#${Buffer.from(data.subarray(at, at + 3)).toString("hex")}`;
}

/** The middles of all pixels that have exactly this color. */
export function pointsOf(image: RgbImage, color: string): [x: number, y: number][] {
  const [red, green, blue] = Buffer.from(color.slice(1), "hex");
  const { data, shape } = image;
  const points: [number, number][] = [];
  for (let at = 0; at < data.length; at += 3) {
    if (data[at] === red && data[at + 1] === green && data[at + 2] === blue)
      points.push([((at / 3) % shape[1]) + 0.5, Math.floor(at / 3 / shape[1]) + 0.5]);
  }
  return points;
}
