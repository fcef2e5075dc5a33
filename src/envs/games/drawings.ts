import { COLORS } from "../classic/drawings.js";
import type { RenderContext, Rendered } from "../drawing.js";

export const AGENT_RADIUS = 0.15;

/** A cell is 0, or the number of the player whose piece it holds. */
export function drawBoard({ canvas, mode }: RenderContext, cells: Uint8Array, columns: number): Rendered {
  const rows = cells.length / columns;
  if (mode === "ansi") {
    const line = (row: number): string =>
      Array.from(cells.subarray(row * columns, (row + 1) * columns), (cell) => ".XO"[cell]).join(" ");
    return Array.from({ length: rows }, (_, row) => line(row)).join("\n");
  }
  canvas.view({ left: 0, right: columns, bottom: rows, top: 0 });
  canvas.clear(COLORS.sky);
  const colors = [COLORS.guide, COLORS.blue, COLORS.orange];
  cells.forEach((cell, at) => canvas.circle((at % columns) + 0.5, Math.floor(at / columns) + 0.5, 0.4, colors[cell]));
  return undefined;
}

/** Both arrays hold pairs of x and y. */
export function drawNavigation({ canvas }: RenderContext, agents: Float64Array, landmarks: Float64Array): void {
  canvas.view({ left: -1.5, right: 1.5, bottom: -1.5, top: 1.5 });
  canvas.clear(COLORS.sky);
  for (let at = 0; at < agents.length; at += 2) canvas.circle(agents[at], agents[at + 1], AGENT_RADIUS, COLORS.blue);
  for (let at = 0; at < landmarks.length; at += 2) canvas.circle(landmarks[at], landmarks[at + 1], 0.05, COLORS.orange);
}
