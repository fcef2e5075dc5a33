// Turns a drawing of a floor into a text map: dark lines are walls, and coloured dots are seats.
import { InputError } from "../checks/errors.js";

export interface Picture {
  readonly width: number;
  readonly height: number;
  readonly rgb: Uint8Array;
}

/** What a pixel shows. The last three are dots, and index {@link SYMBOLS}. */
const [FLOOR, WALL, DESIRED, START, SEAT] = [0, 1, 2, 3, 4];
const SYMBOLS = ".#DSo";
const MOST_CELLS_ACROSS = 96;

interface Dot {
  readonly kind: number;
  readonly x: number;
  readonly y: number;
  readonly size: number;
}

export function traceFloorPlan(file: string, picture: Picture): string {
  const { width, height, rgb } = picture;
  const kinds = new Uint8Array(width * height).map((_, pixel) =>
    kindOf(rgb[3 * pixel], rgb[3 * pixel + 1], rgb[3 * pixel + 2]),
  );
  const dots = ofUsualSize(findDots(kinds.slice(), picture));
  if (!dots.some(({ kind }) => kind !== START))
    throw new InputError(
      `${file} has no coloured dots. Mark each seat with one: red if it is desired, else green or blue.`,
    );
  // Two dots that do not overlap then fall into different cells.
  const cell = Math.max(1, Math.floor(0.7 * dots[0].size), Math.ceil(Math.max(width, height) / MOST_CELLS_ACROSS));
  const [columns, rows] = [Math.ceil(width / cell), Math.ceil(height / cell)];
  const cellAt = (x: number, y: number): number => Math.floor(y / cell) * columns + Math.floor(x / cell);
  const dark = new Int32Array(columns * rows);
  kinds.forEach((kind, pixel) => {
    if (kind === WALL) dark[cellAt(pixel % width, pixel / width)]++;
  });
  for (const dot of dots) clearOutline(dark, dot, cellAt, kinds, picture);
  // A line one pixel thick must still make a wall.
  const cells = dark.map((count) => (count >= cell / 2 ? WALL : FLOOR));
  for (const { kind, x, y } of dots) {
    if (cells[cellAt(x, y)] > WALL)
      throw new InputError(
        `${file}: the dot at (${Math.round(x)}, ${Math.round(y)}) is too near another. Move it, or crop the picture.`,
      );
    cells[cellAt(x, y)] = kind;
  }
  const line = (row: number): string =>
    Array.from(cells.subarray(row * columns, (row + 1) * columns), (kind) => SYMBOLS[kind]).join("");
  return Array.from({ length: rows }, (_, row) => `${line(row)}\n`).join("");
}

function kindOf(red: number, green: number, blue: number): number {
  const [most, least] = [Math.max(red, green, blue), Math.min(red, green, blue)];
  if (most - least < 80) return most < 140 ? WALL : FLOOR;
  // Red has little green, and yellow about as much green as red. Both have little blue.
  const [greenShare, blueShare] = [(green - least) / (most - least), (blue - least) / (most - least)];
  if (red === most && greenShare < 0.35 && blueShare < 0.5) return DESIRED;
  return blue === least && greenShare > 0.7 && red - least > 0.8 * (most - least) ? START : SEAT;
}

/** The patches of one colour that are about as wide as high, and fill most of their box. It erases `kinds`. */
function findDots(kinds: Uint8Array, { width, height }: Picture): Dot[] {
  const dots: Dot[] = [];
  const largest = Math.max(1, Math.min(width, height) / 4);
  for (let first = 0; first < kinds.length; first++) {
    const kind = kinds[first];
    if (kind <= WALL) continue;
    let [left, right, top, bottom, area] = [width, 0, height, 0, 0];
    const open: number[] = [];
    const visit = (pixel: number): void => {
      if (kinds[pixel] !== kind) return;
      kinds[pixel] = FLOOR;
      open.push(pixel);
    };
    visit(first);
    for (let pixel = open.pop(); pixel !== undefined; pixel = open.pop(), area++) {
      const x = pixel % width;
      const y = (pixel - x) / width;
      left = Math.min(left, x);
      right = Math.max(right, x + 1);
      top = Math.min(top, y);
      bottom = Math.max(bottom, y + 1);
      if (x > 0) visit(pixel - 1);
      if (x + 1 < width) visit(pixel + 1);
      visit(pixel - width);
      visit(pixel + width);
    }
    const [size, other] = [Math.max(right - left, bottom - top), Math.min(right - left, bottom - top)];
    if (size <= Math.min(largest, 1.6 * other) && area >= 0.6 * size * other)
      dots.push({ kind, x: (left + right) / 2, y: (top + bottom) / 2, size });
  }
  return dots;
}

/** Leaves out specks and tinted rooms, by the median size, in which larger dots count for more. The smallest comes first. */
function ofUsualSize(dots: Dot[]): Dot[] {
  dots.sort((a, b) => a.size - b.size);
  let rest = dots.reduce((sum, { size }) => sum + size, 0) / 2;
  const usual = dots.find(({ size }) => (rest -= size) <= 0)?.size ?? 0;
  return dots.filter(({ size }) => size >= usual / 2 && size <= 2 * usual);
}

/** A dark ring round a dot is no wall. */
function clearOutline(
  dark: Int32Array,
  dot: Dot,
  cellAt: (x: number, y: number) => number,
  kinds: Uint8Array,
  { width, height }: Picture,
): void {
  if (dot.size < 4) return;
  const reach = 0.7 * dot.size;
  for (let y = Math.max(0, Math.floor(dot.y - reach)); y < Math.min(height, dot.y + reach); y++) {
    for (let x = Math.max(0, Math.floor(dot.x - reach)); x < Math.min(width, dot.x + reach); x++)
      if (kinds[y * width + x] === WALL && Math.hypot(x + 0.5 - dot.x, y + 0.5 - dot.y) <= reach) dark[cellAt(x, y)]--;
  }
}
