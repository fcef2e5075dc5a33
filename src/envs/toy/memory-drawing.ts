import { COLORS } from "../classic/drawings.js";
import type { RenderContext, Rendered } from "../drawing.js";

export const MEMORY_DISPLAY = { width: 400, height: 200, fps: 8 };

const { sky, guide, road, dark, orange, green } = COLORS;

/** Two lamps above a bar of the time gone. It shows the cue only when the observation does, as pixels may be observed. */
export function drawMemory(
  { canvas, mode }: RenderContext,
  { cue, time, delay }: Record<"cue" | "time" | "delay", number>,
): Rendered {
  const reached = -1.5 + 3 * Math.min(1, time / delay);
  canvas.view({ left: -2, right: 2, bottom: -1, top: 1 });
  canvas.clear(sky);
  for (let side = -1; side <= 1; side += 2)
    canvas.circle(side, 0.3, 0.4, time === delay ? green : time === 0 && side === cue ? orange : guide);
  canvas.line(-1.5, -0.6, 1.5, -0.6, 0.04, road);
  canvas.circle(reached, -0.6, 0.12, dark);
  if (mode !== "ansi") return undefined;
  if (time === 0) return `cue: ${cue < 0 ? "left" : "right"}`;
  return time < delay ? `wait ${delay - time}` : time === delay ? "choose" : "done";
}
