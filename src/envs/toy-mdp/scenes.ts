// How states look, in observations and in frames.
import type { Rng } from "../../random/streams.js";
import { COLORS } from "../classic/drawings.js";
import { type Settings, refusal } from "./params.js";
import type { Scene } from "./world.js";

/** As shares of a panel's shorter side. */
const POLYGON_RADIUS = 0.2;
const DOT_RADIUS = 0.05;

/** State n is a white polygon of n + 3 sides on black. */
export function polygonScene(s: Settings, panels: number): Scene {
  const {
    imageTransforms: transforms,
    imageScaleRange: [least, most],
    imageShQuant,
    imageRoQuant,
  } = s;
  if (transforms.includes("scale") && (least <= 0 || most * POLYGON_RADIUS > 0.5))
    throw refusal(
      `"imageScaleRange" must lie above 0 and up to 2.5, or the polygon leaves the picture, but is ${least} to ${most}.`,
    );
  const [shifts, scales, rotates, flips] = (["shift", "scale", "rotate", "flip"] as const).map((name) =>
    transforms.includes(name),
  );
  const quantised = (value: number, unit: number): number => Math.trunc(value / unit) * unit;
  return {
    panels,
    channels: 1,
    draw(canvas, state, panel, rng) {
      const { width, height } = canvas;
      const chance = (wanted: boolean): Rng | undefined => (wanted ? rng : undefined);
      const radius = POLYGON_RADIUS * Math.min(width, height) * (scales && rng ? least * (most / least) ** rng() : 1);
      const shift = (side: number): number =>
        quantised((2 * (chance(shifts)?.() ?? 0.5) - 1) * (side / 2 - radius), imageShQuant);
      const [x, y] = [shift(width), shift(height)];
      const turn = (quantised(360 * (chance(rotates)?.() ?? 0), imageRoQuant) * Math.PI) / 180;
      // Half of all pictures are flipped, as many each way.
      const flip = Math.floor(4 * (chance(flips)?.() ?? 0.75));
      const sides = state[panel] + 3;
      const points = Array.from({ length: sides }, (_, k) => turn + (2 * Math.PI * k) / sides).flatMap((angle) => [
        (flip === 0 ? -1 : 1) * (x + radius * Math.cos(angle)),
        (flip === 1 ? -1 : 1) * (y + radius * Math.sin(angle)),
      ]);
      canvas.view({ left: -width / 2, right: width / 2, bottom: height / 2, top: -height / 2 });
      canvas.clear("black");
      canvas.polygon(points, "white");
    },
  };
}

interface Plane {
  /** For each panel, the dimensions of a state that run right and down. */
  readonly axes: readonly (readonly number[])[];
  readonly low: number;
  readonly extents: readonly number[];
  readonly target?: readonly number[];
  /** The centres of the terminal squares, and their side. */
  readonly blocks: readonly (readonly number[])[];
  readonly edge: number;
  readonly hasCells?: boolean;
}

/** A blue agent, a green target and black terminal squares. */
export function planeScene({ axes, low, extents, target, blocks, edge, hasCells }: Plane): Scene {
  return {
    panels: axes.length,
    channels: 3,
    draw(canvas, state, panel) {
      const { width, height } = canvas;
      const [across, down] = [width / extents[0], height / extents[1]];
      const radius = Math.min(
        DOT_RADIUS * Math.min(width, height),
        hasCells ? Math.max(1, Math.min(across, down) / 2) : Infinity,
      );
      const dot = (x: number, y: number, color: string): void =>
        canvas.circle((x - low) * across, (y - low) * down, radius, color);
      canvas.view({ left: 0, right: width, bottom: height, top: 0 });
      canvas.clear(COLORS.sky);
      if (hasCells && Math.min(across, down) >= 4) {
        for (let k = 1; k < extents[0]; k++) canvas.line(k * across, 0, k * across, height, 1, COLORS.guide);
        for (let k = 1; k < extents[1]; k++) canvas.line(0, k * down, width, k * down, 1, COLORS.guide);
      }
      if (panel === 0) {
        for (const [x, y] of blocks)
          canvas.rect((x - edge / 2 - low) * across, (y - edge / 2 - low) * down, edge * across, edge * down, "black");
        if (target) dot(target[0], target[1], COLORS.green);
      }
      dot(state[axes[panel][0]], state[axes[panel][1]], COLORS.blue);
    },
  };
}
