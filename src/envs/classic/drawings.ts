// Sizes, frame rates and directions are Gymnasium's. Each picture depends on the state alone, as pixels may be observed.
import type { Canvas } from "../../render/canvas.js";
import type { RenderContext, Rendered } from "../drawing.js";
import { wrapAngle } from "./math.js";

export const CARTPOLE_DISPLAY = { width: 600, height: 400, fps: 50 };
export const PENDULUM_DISPLAY = { width: 500, height: 500, fps: 30 };
export const ACROBOT_DISPLAY = { width: 500, height: 500, fps: 15 };
export const VALLEY_DISPLAY = { width: 600, height: 400, fps: 30 };

/** Text without colors leaves out the pale ones, so scenery does not hide what moves. */
export const COLORS = {
  sky: "#f7f9fc",
  ground: "#dde6dc",
  guide: "#d3dae4",
  road: "#667385",
  dark: "#27303f",
  blue: "#2563c9",
  orange: "#e2661a",
  green: "#188a4c",
};
const { sky, ground, guide, road, dark, blue, orange, green } = COLORS;

const signed = (value: number, digits: number): string => `${value < 0 ? "-" : "+"}${Math.abs(value).toFixed(digits)}`;
const degrees = (angle: number): string => `${signed((wrapAngle(angle) * 180) / Math.PI, 1)}°`;

const TRACK_VIEW = { left: -2.8, right: 2.8, bottom: -0.5, top: 1.5 };
/** Beyond any view. */
const FAR = 1000;

/** The pole turns about (position, 0), and a positive angle leans it to the right. The cart must stay within `limit`. */
export function drawCartPole(
  { canvas, mode }: RenderContext,
  { position, angle, pole, limit }: Record<"position" | "angle" | "pole" | "limit", number>,
): Rendered {
  const floor = -0.35;
  canvas.view(pole < 1.4 ? TRACK_VIEW : { ...TRACK_VIEW, top: 1.1 * pole });
  canvas.clear(sky);
  canvas.rect(-FAR, floor, 2 * FAR, -FAR, ground);
  canvas.line(-limit, floor, limit, floor, 0.02, road);
  for (let side = -1; side <= 1; side += 2) {
    canvas.line(side * limit, floor - 0.08, side * limit, floor + 0.08, 0.03, road);
    canvas.circle(position + side * 0.17, floor + 0.08, 0.07, dark);
  }
  canvas.rect(position - 0.28, -0.24, 0.56, 0.26, blue);
  canvas.line(position, 0, position + pole * Math.sin(angle), pole * Math.cos(angle), 0.08, orange);
  canvas.circle(position, 0, 0.03, dark);
  return mode === "ansi" ? `position ${signed(position, 2)}  angle ${degrees(angle)}` : undefined;
}

const PENDULUM_VIEW = { left: -1.3, right: 1.3, bottom: -1.3, top: 1.3 };

/** The rod turns about the origin. Angle 0 is upright, and a positive one is anticlockwise. */
export function drawPendulum({ canvas, mode }: RenderContext, angle: number, spin: number): Rendered {
  canvas.view(PENDULUM_VIEW);
  canvas.clear(sky);
  canvas.line(0, 0, 0, 1.15, 0.012, guide);
  canvas.circle(0, 1.2, 0.04, green);
  canvas.line(0, 0, -Math.sin(angle), Math.cos(angle), 0.16, orange);
  canvas.circle(0, 0, 0.13, dark);
  canvas.circle(0, 0, 0.04, sky);
  return mode === "ansi" ? `angle ${degrees(angle)}  spin ${signed(spin, 2)}` : undefined;
}

const ACROBOT_VIEW = { left: -2.2, right: 2.2, bottom: -2.2, top: 2.2 };

/** Angle 0 hangs down, and a positive one is anticlockwise. Links have length 1, as the goal at height 1 takes them. */
export function drawAcrobot({ canvas, mode }: RenderContext, first: number, second: number): Rendered {
  const x = Math.sin(first);
  const y = -Math.cos(first);
  const height = y - Math.cos(first + second);
  canvas.view(ACROBOT_VIEW);
  canvas.clear(sky);
  canvas.line(-2.1, 1, 2.1, 1, 0.025, green);
  canvas.line(0, 0, x, y, 0.18, blue);
  canvas.line(x, y, x + Math.sin(first + second), height, 0.18, orange);
  canvas.circle(0, 0, 0.13, dark);
  canvas.circle(x, y, 0.11, dark);
  return mode === "ansi" ? `angles ${degrees(first)} ${degrees(second)}  height ${signed(height, 2)}` : undefined;
}

const VALLEY_VIEW = { left: -1.32, right: 0.76, bottom: 0, top: 1.25 };
const hill = (x: number): number => 0.55 + 0.45 * Math.sin(3 * x);

/** The road as x and y in turn, and the land under it. */
const ROAD = Array.from({ length: 81 }, (_, k) => -1.5 + 0.03 * k).flatMap((x) => [x, hill(x)]);
const LAND = [...ROAD, FAR, hill(0.9), FAR, -FAR, -FAR, -FAR, -FAR, hill(-1.5)];
/** The car's outline, along the road and away from it. */
const CAR = [-0.085, 0.025, 0.09, 0.025, 0.09, 0.058, 0.045, 0.068, 0.02, 0.105, -0.05, 0.105, -0.085, 0.062];
const WHEELS = [-0.048, 0.024, 0.052, 0.024];
const FLAG = [0, 0.2, 0.11, 0.16, 0, 0.12];

/** The road's height is 0.55 + 0.45 sin 3x, and the car stands on it. */
export function drawValley({ canvas, mode }: RenderContext, position: number, speed: number, goal: number): Rendered {
  canvas.view(VALLEY_VIEW);
  canvas.clear(sky);
  canvas.polygon(LAND, ground);
  drawPath(canvas, ROAD);
  canvas.line(goal, hill(goal), goal, hill(goal) + 0.2, 0.008, dark);
  canvas.polygon(place(FLAG, goal, 0), green);
  const slope = Math.atan(1.35 * Math.cos(3 * position));
  // Among few pixels, a car of its true size would be a bump in the road.
  const size = canvas.width < 200 ? 1.7 : 1;
  canvas.polygon(place(CAR, position, slope, size), blue);
  const wheels = place(WHEELS, position, slope, size);
  for (let k = 0; k < wheels.length; k += 2) canvas.circle(wheels[k], wheels[k + 1], 0.022 * size, dark);
  return mode === "ansi" ? `position ${signed(position, 2)}  velocity ${signed(speed, 3)}` : undefined;
}

function drawPath(canvas: Canvas, points: readonly number[]): void {
  for (let k = 2; k < points.length; k += 2)
    canvas.line(points[k - 2], points[k - 1], points[k], points[k + 1], 0.008, road);
}

/** Turns and enlarges an outline, and stands it on the road at `x`. */
function place(outline: readonly number[], x: number, angle: number, size = 1): number[] {
  const cos = size * Math.cos(angle);
  const sin = size * Math.sin(angle);
  return outline.map((value, k) =>
    k % 2 === 0 ? x + cos * value - sin * outline[k + 1] : hill(x) + sin * outline[k - 1] + cos * value,
  );
}
