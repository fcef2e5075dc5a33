import { COLORS } from "../classic/drawings.js";
import type { RenderContext } from "../drawing.js";

export const CATCH_DISPLAY = { width: 200, height: 400, fps: 5 };

/** A cell is one unit square, and `row` counts from the top. A ball in the last row rests at the paddle's height. */
export function drawCatch(
  { canvas }: RenderContext,
  { rows, columns, row, column, paddle }: Record<"rows" | "columns" | "row" | "column" | "paddle", number>,
): void {
  canvas.view({ left: 0, right: columns, bottom: 0, top: rows });
  canvas.clear(COLORS.sky);
  for (let x = 1; x < columns; x++) canvas.line(x, 0, x, rows, 0.03, COLORS.guide);
  canvas.rect(paddle, 0, 1, 0.3, COLORS.blue);
  canvas.circle(column + 0.5, rows - row - 0.37, 0.33, COLORS.orange);
}
