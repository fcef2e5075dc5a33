import { InputError } from "../checks/errors.js";
import { quoteAll, show } from "../checks/words.js";

/** `"#rrggbb"`, `"#rgb"`, or a name such as `"red"`. */
export type Color = string;

/** Red, green and blue as 0xRRGGBB. */
export type Rgb = number;

const NAMED = new Map<string, Rgb>(
  Object.entries({
    black: 0x000000,
    gray: 0x808080,
    white: 0xffffff,
    red: 0xff0000,
    orange: 0xffa500,
    yellow: 0xffff00,
    green: 0x008000,
    cyan: 0x00ffff,
    blue: 0x0000ff,
    purple: 0x800080,
    magenta: 0xff00ff,
    brown: 0xa52a2a,
  }),
);
const MOST_REMEMBERED = 4096;
const remembered = new Map(NAMED);

export function rgbOf(color: Color): Rgb {
  const known = remembered.get(color);
  if (known !== undefined) return known;
  if (typeof color !== "string" || !/^#(?:[\da-f]{3}){1,2}$/i.test(color)) {
    throw new InputError(
      `A color must be "#rrggbb", "#rgb" or one of ${quoteAll(NAMED.keys())}, but got ${show(color)}.`,
    );
  }
  const digits = color.slice(1);
  const rgb = parseInt(digits.length === 3 ? digits.replace(/./g, "$&$&") : digits, 16);
  if (remembered.size < MOST_REMEMBERED) remembered.set(color, rgb);
  return rgb;
}

export function pack(red: number, green: number, blue: number): Rgb {
  return (red << 16) | (green << 8) | blue;
}

export function unpack(rgb: Rgb): [red: number, green: number, blue: number] {
  return [rgb >> 16, (rgb >> 8) & 255, rgb & 255];
}

/** The color of the pixel whose red byte is at `at`. */
export function rgbAt(data: Uint8Array, at: number): Rgb {
  return pack(data[at], data[at + 1], data[at + 2]);
}
