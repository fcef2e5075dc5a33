import { show } from "../../checks/words.js";
import type { Rng, Streams } from "../../random/streams.js";
import type { Canvas } from "../../render/canvas.js";
import type { LeafSpec } from "../../specs/leaf.js";
import type { TypedArray } from "../../tensordict/dtype.js";
import type { History } from "./history.js";
import { type Noise, refusal } from "./params.js";

/** One kind of state space: its specs, its dynamics and its rewards. */
export interface World {
  /** The numbers in a state, irrelevant ones too. */
  readonly size: number;
  /** Of a state as it is, and not of its picture. */
  readonly observation: LeafSpec;
  readonly action: LeafSpec;
  /** How it is drawn, or why it cannot be. */
  readonly scene: Scene | string;
  bind(parts: WorldParts): Dynamics;
}

export interface WorldParts {
  readonly history: History;
  readonly action: TypedArray;
  readonly starts: Streams;
  readonly noise: Streams;
  readonly allocate: (name: string, size: number) => Float64Array;
}

/** `at` is where a copy's newest state lies in the history's `states`. */
export interface Dynamics {
  start(copy: number, at: number): void;
  /** The newest state is a copy of the one before, and this moves it. Returns whether the episode ends there. */
  move(copy: number, at: number): boolean;
  /** What the latest move earns, before delay, scale and noise. */
  earned(copy: number): number;
  /** What the latest action costs at once. */
  cost?(copy: number): number;
}

/** A picture has a panel for the relevant part of a state and, to its right, one for any irrelevant part. */
export interface Scene {
  readonly panels: number;
  readonly channels: 1 | 3;
  /** Fills the canvas. Without `rng`, a polygon is not transformed. */
  draw(canvas: Canvas, state: Float64Array, panel: number, rng?: Rng): void;
}

const MOST_START_TRIES = 10_000;

/** Calls `draw` until it gives a state in which an episode may start. */
export function drawStart(draw: () => boolean): void {
  for (let tries = 0; tries < MOST_START_TRIES; tries++) if (draw()) return;
  throw refusal(`${MOST_START_TRIES} random starts were all terminal or at the target. Leave room between those.`);
}

/** A copy's next draw of noise: normal with the given deviation, or what the user's function returns. */
export function noiseOf(name: string, noise: number | Noise, random: Streams): ((copy: number) => number) | undefined {
  if (typeof noise === "number") return noise > 0 ? (copy) => noise * random.normal(copy) : undefined;
  return (copy) =>
    checkNumber(
      name,
      noise(() => random.next(copy)),
    );
}

/** What a user's function has returned, if that is a finite number. */
export function checkNumber(name: string, value: unknown): number {
  if (typeof value === "number" && Number.isFinite(value)) return value;
  throw refusal(`"${name}" must give a finite number, but gave ${show(value)}.`);
}

/** A point that the user gave, if it has the right number of coordinates. */
export function checkPoint(name: string, point: unknown, size: number): readonly number[] {
  const values = Array.isArray(point) || ArrayBuffer.isView(point) ? Array.from(point as ArrayLike<number>) : [];
  if (values.length === size && values.every(Number.isFinite)) return values;
  throw refusal(`"${name}" must give points of ${size} finite numbers, but has ${show(point)}.`);
}
