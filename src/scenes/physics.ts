import { InputError } from "../checks/errors.js";
import { show, suggest } from "../checks/words.js";

/** One copy of a simulation, as hooks see it. Its arrays serve the next copy once the hook returns: keep none. */
export interface Physics {
  /** The positions of all joints, in the model's order. `reset` may write them. */
  readonly qpos: Float64Array;
  /** Their velocities. `reset` may write them. */
  readonly qvel: Float64Array;
  /** The actuators' controls, which `act` writes. */
  readonly ctrl: Float64Array;
  /** Seconds since the episode began. */
  readonly time: number;
  /** The seconds of one step of the physics. */
  readonly timestep: number;
  /** One joint's part of `qpos` and `qvel`. */
  joint(name: string): { qpos: Float64Array; qvel: Float64Array };
  /** Where a body is in the world, and its turn as [w, x, y, z]. Both are yours to keep. */
  body(name: string): { position: Float64Array; quaternion: Float64Array };
  /** A sensor's reading in the present state. MuJoCo only. */
  sensor(name: string): Float64Array;
  /** An array of `mjData` by its name, such as "cfrc_ext" or "mocap_pos", in the present state. MuJoCo only. */
  data(name: string): Float64Array;
}

/** A run of an array's elements. */
export type Span = readonly [start: number, end: number];

export interface Joint {
  readonly name: string;
  readonly qpos: Span;
  readonly qvel: Span;
}

export interface Shape3d {
  readonly kind: "plane" | "sphere" | "capsule" | "ellipsoid" | "cylinder" | "box";
  readonly body: number;
  /** In the body's frame. */
  readonly position: readonly number[];
  readonly quaternion: readonly number[];
  /** Half lengths along its own x, y and z. A capsule's ends come on top, and a plane's 0 is endless. */
  readonly size: readonly number[];
  /** Red, green and blue, from 0 to 1. */
  readonly color: readonly number[];
}

/** What a model consists of, whichever engine runs it. */
export interface Layout {
  readonly timestep: number;
  readonly joints: readonly Joint[];
  readonly bodies: readonly string[];
  /** The least and the greatest value of each control, or null where there is none. */
  readonly controls: readonly (readonly [low: number, high: number] | null)[];
  readonly shapes: readonly Shape3d[];
  /** The middle of the scene, and its size. */
  readonly center: readonly number[];
  readonly extent: number;
  /** The first body that moves freely, if any does. */
  readonly roamer: number | null;
}

/** The positions [bodies, 3] and quaternions [bodies, 4] of one copy. */
export interface Poses {
  readonly xpos: Float64Array;
  readonly xquat: Float64Array;
}

/** Beyond this, MuJoCo holds a simulation to have diverged. */
const LARGEST_VALUE = 1e10;

export const DIVERGED = "a position, velocity or acceleration is NaN or huge";

export function hasDiverged(values: Float64Array): boolean {
  for (const value of values) if (!(Math.abs(value) < LARGEST_VALUE)) return true;
  return false;
}

export function indexOf(kind: string, names: readonly string[], name: string): number {
  const index = name === "" ? -1 : names.indexOf(name);
  if (index >= 0) return index;
  throw new InputError(`The scene has no ${kind} ${show(name)}. ${suggest(name, names.filter(Boolean))}`);
}

export function jointIn({ joints }: Layout, { qpos, qvel }: Physics, name: string): ReturnType<Physics["joint"]> {
  const names = joints.map((joint) => joint.name);
  const joint = joints[indexOf("joint", names, name)];
  return { qpos: qpos.subarray(...joint.qpos), qvel: qvel.subarray(...joint.qvel) };
}

export function bodyIn({ bodies }: Layout, { xpos, xquat }: Poses, name: string): ReturnType<Physics["body"]> {
  const at = indexOf("body", bodies, name);
  return { position: xpos.slice(3 * at, 3 * at + 3), quaternion: xquat.slice(4 * at, 4 * at + 4) };
}
