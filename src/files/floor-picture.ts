// Turns a drawing of a floor into a text map: dark lines are walls, and coloured dots are seats.
import { InputError } from "../checks/errors.js";

export interface Picture {
  readonly width: number;
  readonly height: number;
  readonly rgb: Uint8Array;
}

/** What a pixel shows, as an index of {@link SYMBOLS}. Grey becomes floor or wall. */
const [FLOOR, WALL, DESIRED, START, SEAT, GREY] = [0, 1, 2, 3, 4, 5];
const SYMBOLS = ".#DSo";
const MOST_CELLS_ACROSS = 96;
/** A place and the eight round it, nearest first. */
const NEARBY = [-1, 0, 1]
  .flatMap((down) => [-1, 0, 1].map((right) => [right, down]))
  .sort((a, b) => Math.hypot(...a) - Math.hypot(...b));

/** Pixels of one kind that touch, with the centre and the sides of their box. */
interface Patch {
  readonly kind: number;
  readonly x: number;
  readonly y: number;
  readonly size: number;
  readonly shorterSide: number;
  readonly pixels: number[];
}

export function traceFloorPlan(file: string, picture: Picture): string {
  const { width, height, rgb } = picture;
  const kinds = new Uint8Array(width * height).map((_, pixel) =>
    kindOf(rgb[3 * pixel], rgb[3 * pixel + 1], rgb[3 * pixel + 2]),
  );
  const dots = ofUsualSize(findDots(kinds, picture));
  if (!dots.some(({ kind }) => kind !== START))
    throw new InputError(
      `${file} has no coloured dots. Mark each seat with one: red if it is desired, else green or blue.`,
    );
  // Two dots that do not overlap then fall into different cells.
  const cell = Math.max(1, Math.floor(0.7 * dots[0].size), Math.ceil(Math.max(width, height) / MOST_CELLS_ACROSS));
  const [columns, rows] = [Math.ceil(width / cell), Math.ceil(height / cell)];
  const cellAt = (x: number, y: number): number => Math.floor(y / cell) * columns + Math.floor(x / cell);
  const dark = new Int32Array(columns * rows);
  for (const { pixels } of findWalls(kinds, dots, picture))
    for (const pixel of pixels) dark[cellAt(pixel % width, pixel / width)]++;
  // A line one pixel thick must still make a wall.
  const cells = dark.map((count) => (count >= cell / 2 ? WALL : FLOOR));
  for (const { kind, x, y } of dots) {
    const free = NEARBY.map(([right, down]) => [x + right * cell, y + down * cell]).find(
      ([a, b], k) => a >= 0 && a < width && b >= 0 && b < height && cells[cellAt(a, b)] <= (k === 0 ? WALL : FLOOR),
    );
    if (!free)
      throw new InputError(
        `${file}: the dot at (${Math.round(x)}, ${Math.round(y)}) is too near others. Move it, or crop the picture.`,
      );
    cells[cellAt(free[0], free[1])] = kind;
  }
  const line = (row: number): string =>
    Array.from(cells.subarray(row * columns, (row + 1) * columns), (kind) => SYMBOLS[kind]).join("");
  return Array.from({ length: rows }, (_, row) => `${line(row)}\n`).join("");
}

function kindOf(red: number, green: number, blue: number): number {
  const [most, least] = [Math.max(red, green, blue), Math.min(red, green, blue)];
  if (most - least < 80) return most < 96 ? WALL : most < 140 ? GREY : FLOOR;
  // Red has little green, and yellow about as much green as red. Both have little blue.
  const [greenShare, blueShare] = [(green - least) / (most - least), (blue - least) / (most - least)];
  if (red === most && greenShare < 0.35 && blueShare < 0.5) return DESIRED;
  return blue === least && greenShare > 0.7 && red - least > 0.8 * (most - least) ? START : SEAT;
}

function* patchesOf(given: Uint8Array, wanted: readonly number[], { width, height }: Picture): Generator<Patch> {
  const kinds = given.slice();
  for (let first = 0; first < kinds.length; first++) {
    const kind = kinds[first];
    if (kind === FLOOR || !wanted.includes(kind)) continue;
    let [left, right, top, bottom] = [width, 0, height, 0];
    const pixels = [first];
    kinds[first] = FLOOR;
    for (const pixel of pixels) {
      const x = pixel % width;
      const y = (pixel - x) / width;
      left = Math.min(left, x);
      right = Math.max(right, x + 1);
      top = Math.min(top, y);
      bottom = Math.max(bottom, y + 1);
      // The pixels of a thin slanted line touch only at their corners.
      for (let k = 1; k < (kind === WALL ? 9 : 5); k++) {
        const column = x + NEARBY[k][0];
        const next = (y + NEARBY[k][1]) * width + column;
        if (column < 0 || column >= width || kinds[next] !== kind) continue;
        kinds[next] = FLOOR;
        pixels.push(next);
      }
    }
    const [size, shorterSide] = [Math.max(right - left, bottom - top), Math.min(right - left, bottom - top)];
    yield { kind, x: (left + right) / 2, y: (top + bottom) / 2, size, shorterSide, pixels };
  }
}

/** The patches of one colour that are about as wide as high, and fill most of their box. */
function findDots(kinds: Uint8Array, picture: Picture): Patch[] {
  const largest = Math.max(1, Math.min(picture.width, picture.height) / 4);
  const dots: Patch[] = [];
  for (const patch of patchesOf(kinds, [DESIRED, START, SEAT], picture)) {
    const { size, shorterSide, pixels } = patch;
    if (size <= Math.min(largest, 1.6 * shorterSide) && pixels.length >= 0.6 * size * shorterSide) dots.push(patch);
  }
  return dots;
}

/** Leaves out specks and tinted rooms, by the median size, in which larger dots count for more. The smallest comes first. */
function ofUsualSize(dots: Patch[]): Patch[] {
  dots.sort((a, b) => a.size - b.size);
  let rest = dots.reduce((sum, { size }) => sum + size, 0) / 2;
  const usual = dots.find(({ size }) => (rest -= size) <= 0)?.size ?? 0;
  return dots.filter(({ size }) => size >= usual / 2 && size <= 2 * usual);
}

/** The dark patches, without the rings round dots, and without lettering, which is smaller than a dot. It changes `kinds`. */
function* findWalls(kinds: Uint8Array, dots: readonly Patch[], picture: Picture): Generator<Patch> {
  for (const dot of dots) if (dot.size >= 4) clearRing(kinds, dot, picture);
  const count = (wanted: number): number => kinds.reduce((sum, kind) => sum + Number(kind === wanted), 0);
  // Beside black walls, grey is the shading of corridors and furniture.
  if (count(WALL) < count(GREY) / 10) for (let k = 0; k < kinds.length; k++) if (kinds[k] === GREY) kinds[k] = WALL;
  const { size } = dots[dots.length >> 1];
  for (const patch of patchesOf(kinds, [WALL], picture)) if (patch.size >= size) yield patch;
}

function clearRing(kinds: Uint8Array, dot: Patch, { width, height }: Picture): void {
  const reach = 0.8 * dot.size;
  for (let y = Math.max(0, Math.floor(dot.y - reach)); y < Math.min(height, dot.y + reach); y++) {
    for (let x = Math.max(0, Math.floor(dot.x - reach)); x < Math.min(width, dot.x + reach); x++)
      if (Math.hypot(x + 0.5 - dot.x, y + 0.5 - dot.y) <= reach) kinds[y * width + x] = FLOOR;
  }
}
