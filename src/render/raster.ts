import type { Rgb } from "./color.js";
import type { RgbImage } from "./image.js";

/** How many scan lines cross a row of pixels in a polygon. */
const SCANS = 8;
/** A smaller share of a pixel changes none of its bytes. */
const FAINTEST = 1 / 512;

/**
 * Fills shapes in pixel coordinates: y runs down, and pixel (0, 0) spans 0 to 1 both ways. A pixel takes a shape's color
 * by the share of it that the shape covers. Every loop is clipped to the picture, and a NaN makes it empty.
 */
export class Raster {
  private data: Uint8Array = new Uint8Array();
  private start = 0;
  /** How much more of each pixel in a row is covered than of the one before it. */
  private readonly cover: Float64Array;
  /** The edges that touch a row, by the place of their second point. */
  private edges = new Int32Array(16);
  private crossings = new Float64Array(16);

  constructor(
    readonly width: number,
    readonly height: number,
  ) {
    this.cover = new Float64Array(width + 2);
  }

  /** Draws from now on into the picture that begins at byte `start` of `data`. */
  aim(data: Uint8Array, start: number): void {
    this.data = data;
    this.start = start;
  }

  clear(rgb: Rgb): void {
    const { data, start } = this;
    const size = 3 * this.width * this.height;
    this.blend(0, 0, rgb, 1);
    for (let done = 3; done < size; done *= 2)
      data.copyWithin(start + done, start, start + Math.min(done, size - done));
  }

  box(left: number, top: number, right: number, bottom: number, rgb: Rgb): void {
    const x0 = Math.max(0, Math.floor(left));
    const x1 = Math.min(this.width, right);
    for (let y = Math.max(0, Math.floor(top)); y < Math.min(this.height, bottom); y++) {
      const share = overlap(y, top, bottom);
      for (let x = x0; x < x1; x++) this.blend(x, y, rgb, share * overlap(x, left, right));
    }
  }

  /** All points within `radius` of a segment: a line with round ends or, if the ends meet, a disc. */
  capsule(ax: number, ay: number, bx: number, by: number, radius: number, rgb: Rgb): void {
    const dx = bx - ax;
    const dy = by - ay;
    const perSquare = dx === 0 && dy === 0 ? 0 : 1 / (dx * dx + dy * dy);
    const reach = radius + 0.5;
    const x0 = Math.max(0, Math.floor(Math.min(ax, bx) - reach));
    const x1 = Math.min(this.width, Math.max(ax, bx) + reach);
    const y1 = Math.min(this.height, Math.max(ay, by) + reach);
    for (let y = Math.max(0, Math.floor(Math.min(ay, by) - reach)); y < y1; y++) {
      for (let x = x0; x < x1; x++) {
        const px = x + 0.5 - ax;
        const py = y + 0.5 - ay;
        const along = Math.min(1, Math.max(0, (px * dx + py * dy) * perSquare));
        const square = (px - along * dx) ** 2 + (py - along * dy) ** 2;
        if (square < reach * reach) this.blend(x, y, rgb, Math.min(1, 2 * radius, reach - Math.sqrt(square)));
      }
    }
  }

  /** The first `count` numbers of `points` are x and y in turn. The inside follows the even-odd rule. */
  polygon(points: Float64Array, count: number, rgb: Rgb): void {
    const { cover, width } = this;
    if (this.edges.length < count) [this.edges, this.crossings] = [new Int32Array(count), new Float64Array(count)];
    let top = Infinity;
    let bottom = -Infinity;
    for (let k = 1; k < count; k += 2) {
      top = Math.min(top, points[k]);
      bottom = Math.max(bottom, points[k]);
    }
    for (let y = Math.max(0, Math.floor(top)); y < Math.min(this.height, bottom); y++) {
      let touching = 0;
      for (let a = count - 2, b = 0; b < count; a = b, b += 2) {
        if (Math.max(points[a + 1], points[b + 1]) > y && Math.min(points[a + 1], points[b + 1]) < y + 1)
          this.edges[touching++] = b;
      }
      cover.fill(0);
      for (let scan = 0; scan < SCANS; scan++) {
        const found = this.cross(points, count, touching, y + (scan + 0.5) / SCANS);
        for (let k = 0; k < found; k++) {
          const x = Math.min(width, Math.max(0, this.crossings[k]));
          const pixel = Math.floor(x);
          const change = (k % 2 === 0 ? 1 : -1) / SCANS;
          cover[pixel] += change * (pixel + 1 - x);
          cover[pixel + 1] += change * (x - pixel);
        }
      }
      for (let x = 0, share = 0; x < width; x++) if ((share += cover[x]) > FAINTEST) this.blend(x, y, rgb, share);
    }
  }

  /** Stretches `image` over a rectangle of whole pixels. Each is the mean of the part of the image that it stands for. */
  picture({ data, shape }: RgbImage, left: number, top: number, width: number, height: number): void {
    const stepX = shape[1] / width;
    const stepY = shape[0] / height;
    for (let y = 0; y < height; y++) {
      const v0 = y * stepY;
      const v1 = Math.min(shape[0], v0 + stepY);
      for (let x = 0; x < width; x++) {
        const u0 = x * stepX;
        const u1 = Math.min(shape[1], u0 + stepX);
        const to = this.start + 3 * ((top + y) * this.width + left + x);
        for (let channel = 0; channel < 3; channel++) {
          let sum = 0;
          for (let v = Math.floor(v0); v < v1; v++) {
            for (let u = Math.floor(u0); u < u1; u++)
              sum += overlap(v, v0, v1) * overlap(u, u0, u1) * data[3 * (v * shape[1] + u) + channel];
          }
          this.data[to + channel] = sum / (stepX * stepY) + 0.5;
        }
      }
    }
  }

  /** Puts where the outline crosses the height `y` into `crossings`, from left to right, and counts them. */
  private cross(points: Float64Array, count: number, touching: number, y: number): number {
    const { crossings } = this;
    let found = 0;
    for (let k = 0; k < touching; k++) {
      const b = this.edges[k];
      const a = (b === 0 ? count : b) - 2;
      if (points[a + 1] <= y === points[b + 1] <= y) continue;
      const x = points[a] + ((y - points[a + 1]) / (points[b + 1] - points[a + 1])) * (points[b] - points[a]);
      let at = found++;
      for (; at > 0 && crossings[at - 1] > x; at--) crossings[at] = crossings[at - 1];
      crossings[at] = x;
    }
    return found;
  }

  private blend(x: number, y: number, rgb: Rgb, share: number): void {
    const { data } = this;
    const at = this.start + 3 * (y * this.width + x);
    data[at] += ((rgb >> 16) - data[at]) * share + 0.5;
    data[at + 1] += (((rgb >> 8) & 255) - data[at + 1]) * share + 0.5;
    data[at + 2] += ((rgb & 255) - data[at + 2]) * share + 0.5;
  }
}

/** How much of the pixel from `at` to `at + 1` lies between `from` and `to`. */
function overlap(at: number, from: number, to: number): number {
  return Math.min(at + 1, to) - Math.max(at, from);
}
