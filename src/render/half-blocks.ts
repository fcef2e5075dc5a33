import { type Rgb, rgbAt, unpack } from "./color.js";
import type { RgbImage } from "./image.js";
import { RESET } from "./text.js";

/** Without colors, a pixel shows if it has this share of the picture's greatest contrast with the background. */
const INK_CONTRAST = 0.3;

/** An image as text, with two pixels, one above the other, in each character. */
export function halfBlocks({ data, shape: [height, width] }: RgbImage, colored: boolean): string {
  const pixels = Array.from({ length: height * width }, (_, at) => rgbAt(data, 3 * at));
  const rowAt = (y: number): Rgb[] => pixels.slice(y * width, (y + 1) * width);
  const line = colored ? coloredLine : plainLiner(pixels);
  const lines = [];
  for (let y = 0; y < height; y += 2) lines.push(line(rowAt(y), rowAt(Math.min(y + 1, height - 1))));
  return lines.join("\n");
}

function coloredLine(upper: Rgb[], lower: Rgb[]): string {
  const change = (layer: number, row: Rgb[], x: number): string =>
    row[x] === row[x - 1] ? "" : `\x1b[${layer};2;${unpack(row[x]).join(";")}m`;
  return upper.map((_, x) => `${change(38, upper, x)}${change(48, lower, x)}▀`).join("") + RESET;
}

function plainLiner(pixels: Rgb[]): (upper: Rgb[], lower: Rgb[]) => string {
  const counts = new Map<Rgb, number>();
  for (const rgb of pixels) counts.set(rgb, (counts.get(rgb) ?? 0) + 1);
  const background = unpack([...counts].reduce((most, next) => (next[1] > most[1] ? next : most))[0]);
  const contrast = (rgb: Rgb): number => Math.hypot(...unpack(rgb).map((value, k) => value - background[k]));
  const colors = [...counts.keys()];
  const least = INK_CONTRAST * colors.reduce((most, rgb) => Math.max(most, contrast(rgb)), 0);
  const inks = new Set(colors.filter((rgb) => contrast(rgb) > least));
  return (upper, lower) =>
    upper
      .map((rgb, x) => " ▀▄█"[Number(inks.has(rgb)) + 2 * Number(inks.has(lower[x]))])
      .join("")
      .trimEnd();
}
