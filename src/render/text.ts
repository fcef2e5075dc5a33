/* eslint-disable no-control-regex -- control characters are this file's subject */
import { type Rgb, pack } from "./color.js";
import { CELL_HEIGHT, CELL_WIDTH, drawCharacter } from "./font.js";
import type { Raster } from "./raster.js";

const ESCAPE = "\x1b";
export const RESET = `${ESCAPE}[0m`;

/** A sequence that sets colors or a style, with its numbers as the group. */
const STYLE = /\x1b\[([\d;]{0,64})m/g;
/** A style, or else a character that could move the cursor, reorder the line or begin another sequence. */
const STYLE_OR_CONTROL = /(\x1b\[[\d;]{0,64}m)|[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g;

/** Text that is safe to print. It keeps line ends and colors, which end with it. Other controls become U+FFFD. */
export function printable(text: string): string {
  const safe = text
    .replaceAll("\r\n", "\n")
    .replace(STYLE_OR_CONTROL, (control, style?: string) => style ?? (control === "\t" ? " " : "\ufffd"));
  return safe.includes(ESCAPE) && !safe.trimEnd().endsWith(RESET) ? safe.replace(/\n?$/, `${RESET}$&`) : safe;
}

export function withoutColors(text: string): string {
  return text.replace(STYLE, "");
}

/** The levels of each channel in a terminal's cube of 216 colors. */
const LEVELS = [0, 95, 135, 175, 215, 255];
const BASIC = [
  0x000000, 0xe5484d, 0x30a46c, 0xe2b93d, 0x4c8dff, 0xc061cb, 0x2bb8c9, 0xd0d0d0, 0x707070, 0xff7b7b, 0x5fe39a,
  0xffe873, 0x8ab4ff, 0xf09bff, 0x7ce8f5, 0xffffff,
];

/** Rewrites 24-bit colors as the nearest in the cube, for a terminal that has 256. */
export function with256Colors(text: string): string {
  const level = (value: string): number => (+value < 48 ? 0 : +value < 115 ? 1 : Math.floor((+value - 35) / 40));
  return text.replace(
    /\x1b\[([34]8);2;(\d+);(\d+);(\d+)m/g,
    (_, layer: string, red: string, green: string, blue: string) =>
      `${ESCAPE}[${layer};5;${16 + 36 * level(red) + 6 * level(green) + level(blue)}m`,
  );
}

function paletteColor(index: number): Rgb {
  if (index < 16) return BASIC[index];
  if (index >= 232) return 0x010101 * (8 + 10 * (index - 232));
  const cube = index - 16;
  return pack(LEVELS[Math.floor(cube / 36)], LEVELS[Math.floor(cube / 6) % 6], LEVELS[cube % 6]);
}

const INK = 0xe6e6e6;
const PAPER = 0x16181d;

/** The colors in force, as a terminal tracks them. */
class Pen {
  ink = INK;
  paper = PAPER;
  reversed = false;

  apply(codes: number[]): void {
    for (let at = 0; at < codes.length; at++) {
      const code = codes[at];
      if (code === 0) [this.ink, this.paper, this.reversed] = [INK, PAPER, false];
      else if (code === 7 || code === 27) this.reversed = code === 7;
      const [tens, digit] = [Math.floor(code / 10), code % 10];
      if (![3, 4, 9, 10].includes(tens)) continue;
      const layer = tens % 3 === 0 ? "ink" : "paper";
      const byte = (): number => codes[++at] & 255;
      if (digit === 9) this[layer] = layer === "ink" ? INK : PAPER;
      else if (digit === 8) this[layer] = byte() === 5 ? paletteColor(byte()) : pack(byte(), byte(), byte());
      else this[layer] = BASIC[digit + (tens > 4 ? 8 : 0)];
    }
  }
}

const LARGEST_DOT = 4;

/** Draws printable text as a dark terminal would show it, in the middle of the picture and small enough to fit. */
export function drawText(raster: Raster, text: string): void {
  const lines = withoutColors(text).replace(/\n$/, "").split("\n");
  const columns = lines.reduce((most, line) => Math.max(most, Array.from(line).length), 1);
  const room = Math.min(raster.width / (columns * CELL_WIDTH), raster.height / (lines.length * CELL_HEIGHT));
  // Whole dots are sharp.
  const dot = room < 1 ? room : Math.min(LARGEST_DOT, Math.floor(room));
  const [width, height] = [dot * CELL_WIDTH, dot * CELL_HEIGHT];
  const left = Math.floor((raster.width - columns * width) / 2);
  let [x, y] = [left, Math.floor((raster.height - lines.length * height) / 2)];
  const pen = new Pen();
  raster.clear(PAPER);
  for (const [index, piece] of text.split(STYLE).entries()) {
    if (index % 2 === 1) {
      pen.apply(piece.split(";").map(Number));
      continue;
    }
    const [ink, paper] = pen.reversed ? [pen.paper, pen.ink] : [pen.ink, pen.paper];
    for (const character of piece) {
      if (character === "\n") [x, y] = [left, y + height];
      else {
        if (paper !== PAPER) raster.box(x, y, x + width, y + height, paper);
        drawCharacter(raster, character, x, y, dot, ink);
        x += width;
      }
    }
  }
}
