import { InputError } from "../checks/errors.js";
import { type Canvas, Surface } from "../render/canvas.js";
import { halfBlocks } from "../render/half-blocks.js";
import { IMAGE_HINT, type RgbImage, isImage, showNonImage } from "../render/image.js";
import type { TextRoom } from "../render/screen.js";
import { drawText, printable } from "../render/text.js";
import { zeros } from "../tensordict/tensor.js";
import type { Display } from "./description.js";
import type { Paint, Pictures } from "./pictures.js";

/** What the drawing of one copy is given. */
export interface RenderContext {
  readonly canvas: Canvas;
  /** Whether the result is for a terminal or for an image. Whatever is drawn or returned serves both. */
  readonly mode: "ansi" | "rgb_array";
}

/**
 * Text, an image, or nothing after drawing on the canvas. Text that is returned after drawing is a caption, which only
 * a terminal shows.
 */
// eslint-disable-next-line @typescript-eslint/no-invalid-void-type -- a function that only draws has no return statement
export type Rendered = string | RgbImage | undefined | void;

export type RenderCopy = (copy: number, context: RenderContext) => Rendered;

const DEFAULT_SIZE = { width: 600, height: 400 };
const LONGEST_TEXT = 1_000_000;

/** Turns whichever form an environment draws in into text or pixels. */
export class Drawing implements Pictures {
  constructor(
    private readonly owner: { readonly id: string; readonly firstCopy: number },
    private readonly renderCopy: RenderCopy,
    private readonly display: Display,
  ) {}

  painter(width: number, height: number): Paint {
    const context = { canvas: new Surface(width, height), mode: "rgb_array" } as const;
    return (copies, data, first = 0) => {
      for (const copy of copies) {
        context.canvas.begin(data, (copy - first) * 3 * width * height);
        paint(context.canvas, this.draw(copy, context));
      }
    };
  }

  image(copy: number): RgbImage {
    const { width = DEFAULT_SIZE.width, height = DEFAULT_SIZE.height } = this.display;
    const [canvas, image] = blank(width, height);
    const result = this.draw(copy, { canvas, mode: "rgb_array" });
    if (isImage(result) && (this.display.width ?? this.display.height) === undefined) return result.clone("private");
    paint(canvas, result);
    return image;
  }

  text(copy: number, { columns, rows, colored }: TextRoom): string {
    const [canvas, image] = blank(columns, 2 * rows);
    const result = this.draw(copy, { canvas, mode: "ansi" });
    if (typeof result === "string" && !canvas.drawn) return result;
    paint(canvas, result);
    const picture = halfBlocks(middle(middle(image, canvas.viewHeight, 0), canvas.viewWidth, 1), colored);
    return typeof result === "string" ? `${picture}\n${result}` : picture;
  }

  private draw(copy: number, context: RenderContext & { canvas: Surface }): string | RgbImage | undefined {
    const result: unknown = this.renderCopy(copy, context);
    if (typeof result === "string" && result.length <= LONGEST_TEXT) return printable(result);
    if (isImage(result) || (result === undefined && context.canvas.drawn)) return result;
    throw new InputError(
      `${this.owner.id}: rendering must draw on the canvas, or return text of up to ${LONGEST_TEXT} characters or ` +
        `${IMAGE_HINT}, but copy ${this.owner.firstCopy + copy} has ${showNonImage(result)}.`,
    );
  }
}

function blank(width: number, height: number): [Surface, RgbImage] {
  const [canvas, image] = [new Surface(width, height), zeros([height, width, 3], "uint8")];
  canvas.begin(image.data);
  return [canvas, image];
}

function paint(canvas: Surface, result: string | RgbImage | undefined): void {
  if (typeof result === "object") canvas.image(result);
  else if (result !== undefined && !canvas.drawn) drawText(canvas.raster, result);
}

/** The `length` rows or columns in the middle of an image. */
function middle(image: RgbImage, length: number, dim: number): RgbImage {
  const kept = Math.max(1, Math.round(length));
  const start = (image.shape[dim] - kept) >> 1;
  return image.slice(start, start + kept, dim);
}
