import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import { type Color, rgbOf } from "./color.js";
import { CELL_HEIGHT, CELL_WIDTH, drawCharacter } from "./font.js";
import type { RgbImage } from "./image.js";
import { Raster } from "./raster.js";

/** The part of the world that a canvas shows. With `top` below `bottom`, y runs down, as rows of a grid do. */
export interface View {
  left: number;
  right: number;
  bottom: number;
  top: number;
}

/** Draws smooth shapes in the coordinates of a world, so that one drawing serves every size. It starts white. */
export interface Canvas {
  /** The size in pixels, for a drawing that leaves out detail when it is small. */
  readonly width: number;
  readonly height: number;
  /** Shows this part of the world, centred and as large as fits. At first it is 0 to 1 both ways, with y up. */
  view(view: View): void;
  /** Paints over everything. */
  clear(color: Color): void;
  /** The rectangle from (x, y) to (x + width, y + height). */
  rect(x: number, y: number, width: number, height: number, color: Color): void;
  /** A line with round ends, at least a pixel thick. */
  line(x0: number, y0: number, x1: number, y1: number, thickness: number, color: Color): void;
  circle(x: number, y: number, radius: number, color: Color): void;
  /** A filled outline through `[x0, y0, x1, y1, ...]`. */
  polygon(points: ArrayLike<number>, color: Color): void;
  /** One line of text of the given height, centred on (x, y). */
  text(x: number, y: number, text: string, height: number, color: Color): void;
}

const UNIT_SQUARE: View = { left: 0, right: 1, bottom: 0, top: 1 };
const WHITE = 0xffffff;

/** A canvas that draws one picture after another into memory that it is given. */
export class Surface implements Canvas {
  readonly raster: Raster;
  /** Whether anything has been drawn since {@link begin}. */
  drawn = false;
  /** The size of the view in pixels. */
  viewWidth = 0;
  viewHeight = 0;
  private scale = 1;
  private scaleX = 1;
  private scaleY = 1;
  private originX = 0;
  private originY = 0;
  private points = new Float64Array(16);

  constructor(
    readonly width: number,
    readonly height: number,
  ) {
    this.raster = new Raster(width, height);
  }

  /** Starts the picture at byte `start` of `data`. */
  begin(data: Uint8Array, start = 0): void {
    this.raster.aim(data, start);
    this.view(UNIT_SQUARE);
    this.drawn = false;
  }

  view(view: View): void {
    const across = view.right - view.left;
    const down = view.bottom - view.top;
    if (!Number.isFinite(across * down) || across * down === 0) {
      throw new InputError(`canvas.view needs { left, right, bottom, top } around some area, but got ${show(view)}.`);
    }
    this.scale = Math.min(this.width / Math.abs(across), this.height / Math.abs(down));
    this.scaleX = this.scale * Math.sign(across);
    this.scaleY = this.scale * Math.sign(down);
    this.viewWidth = this.scaleX * across;
    this.viewHeight = this.scaleY * down;
    this.originX = (this.width - this.viewWidth) / 2 - this.scaleX * view.left;
    this.originY = (this.height - this.viewHeight) / 2 - this.scaleY * view.top;
  }

  clear(color: Color): void {
    this.raster.clear(rgbOf(color));
    this.drawn = true;
  }

  rect(x: number, y: number, width: number, height: number, color: Color): void {
    const x0 = this.x(x);
    const x1 = this.x(x + width);
    const y0 = this.y(y);
    const y1 = this.y(y + height);
    this.ready().box(Math.min(x0, x1), Math.min(y0, y1), Math.max(x0, x1), Math.max(y0, y1), rgbOf(color));
  }

  line(x0: number, y0: number, x1: number, y1: number, thickness: number, color: Color): void {
    const radius = Math.max(1, thickness * this.scale) / 2;
    this.ready().capsule(this.x(x0), this.y(y0), this.x(x1), this.y(y1), radius, rgbOf(color));
  }

  circle(x: number, y: number, radius: number, color: Color): void {
    const size = Math.max(0, radius * this.scale);
    this.ready().capsule(this.x(x), this.y(y), this.x(x), this.y(y), size, rgbOf(color));
  }

  polygon(points: ArrayLike<number>, color: Color): void {
    const count = points.length;
    if (count % 2 !== 0 || (count > 0 && typeof points[0] !== "number")) {
      throw new InputError(`canvas.polygon needs a flat list [x0, y0, x1, y1, ...], but got ${show(points)}.`);
    }
    if (this.points.length < count) this.points = new Float64Array(count);
    for (let k = 0; k < count; k += 2) {
      this.points[k] = this.x(points[k]);
      this.points[k + 1] = this.y(points[k + 1]);
    }
    this.ready().polygon(this.points, count, rgbOf(color));
  }

  text(x: number, y: number, text: string, height: number, color: Color): void {
    const characters = Array.from(text);
    const dot = (height * this.scale) / CELL_HEIGHT;
    const left = Math.round(this.x(x) - (dot * (characters.length * CELL_WIDTH - 1)) / 2);
    const top = Math.round(this.y(y) - (dot * (CELL_HEIGHT - 1)) / 2);
    const [raster, rgb] = [this.ready(), rgbOf(color)];
    characters.forEach((character, k) => drawCharacter(raster, character, left + k * dot * CELL_WIDTH, top, dot, rgb));
  }

  /** Shows a whole image, centred on black and as large as fits. */
  image(image: RgbImage): void {
    const [rows, columns] = image.shape;
    this.view({ left: 0, right: columns, bottom: rows, top: 0 });
    const width = Math.max(1, Math.round(this.viewWidth));
    const height = Math.max(1, Math.round(this.viewHeight));
    this.clear("black");
    this.raster.picture(image, (this.width - width) >> 1, (this.height - height) >> 1, width, height);
  }

  /** The background is painted late, so that it costs nothing where a drawing brings its own, or is only text. */
  private ready(): Raster {
    if (!this.drawn) this.raster.clear(WHITE);
    this.drawn = true;
    return this.raster;
  }

  private x(x: number): number {
    return this.originX + this.scaleX * x;
  }

  private y(y: number): number {
    return this.originY + this.scaleY * y;
  }
}
