// What the page and its two workers say to each other. One learns, and the other plays the latest policy for the eye.
import type { PolicyFiles, TransformConfig } from "lockstep-rl";

/** An environment: a built-in id, or the user's JavaScript. */
export interface Stage {
  readonly id: string;
  readonly code?: string;
  readonly transforms: readonly TransformConfig[];
  readonly params?: Readonly<Record<string, unknown>>;
  readonly maxSteps?: number;
}

/** What is left out comes from the preset. */
export interface Settings {
  readonly steps?: number;
  readonly numEnvs?: number;
  readonly learningRate?: number;
  readonly gamma?: number;
  readonly hidden?: number[];
  readonly seed?: number;
}

export type Order =
  | { type: "learn"; stage: Stage; algo: string; settings: Settings }
  | { type: "learningRate"; value?: number }
  | { type: "watch"; stage: Stage }
  | { type: "policy"; files: PolicyFiles }
  | { type: "pause"; isPaused: boolean };

export interface Progress {
  readonly steps: number;
  readonly totalSteps: number;
  /** Spent collecting and updating. */
  readonly seconds: number;
  /** Of the episodes that ended since the last report, or NaN. */
  readonly meanReturn: number;
  readonly loss: number;
}

export interface Tile {
  readonly picture?: ImageData;
  readonly earned: number;
}

export type Report =
  | { type: "started"; presets: Record<keyof Settings, string>; lossName: string }
  | ({ type: "progress" } & Progress)
  | { type: "policy"; files: PolicyFiles }
  | { type: "done"; meanReturn: number; episodes: number }
  | { type: "tiles"; tiles: Tile[] }
  | { type: "alive" }
  | { type: "error"; message: string };
