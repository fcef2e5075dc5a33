import type { Rendered } from "../envs/drawing.js";
import { type Values, isList, tensor } from "../tensordict/tensor.js";

/** What another's `render` gave as one of our frames: nested arrays and a canvas's `ImageData` become a tensor. */
export function frameOf(frame: unknown): Rendered {
  if (Array.isArray(frame)) return tensor(frame as Values, { dtype: "uint8" });
  const { data, width, height } = (frame ?? {}) as Record<string, unknown>;
  if (!isList(data) || typeof width !== "number" || typeof height !== "number") return frame as Rendered;
  return tensor(data as Values, { dtype: "uint8", shape: [height, width, -1] }).slice(0, 3, 2);
}
