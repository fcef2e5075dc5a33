import type { RgbImage } from "../render/image.js";
import type { TextRoom } from "../render/screen.js";
import type { Copies } from "./copies.js";

/** Draws each of `copies` into its row of `data`, whose first row is that of copy `first`, by default 0. */
export type Paint = (copies: Copies, data: Uint8Array, first?: number) => void;

/** The ways to see a copy, wherever it runs. */
export interface Pictures {
  /** Binds a canvas of this size once. Painting then allocates no picture. */
  painter(width: number, height: number): Paint;
  image(copy: number): RgbImage;
  text(copy: number, room: TextRoom): string;
}
