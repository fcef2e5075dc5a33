// A plain picture of a scene's primitive shapes: in perspective, from far to near.
import type { Canvas } from "../render/canvas.js";
import type { Camera } from "./definition.js";
import type { Layout, Poses, Shape3d } from "./physics.js";

type Vector = readonly number[];
/** A point in a shape's frame, as seen from the camera: right, up, and away. */
type Placing = (point: Vector) => Vector;

/** Half of a 45-degree field of view, as a slope. */
const SLOPE = Math.tan(Math.PI / 8);
const SKY = "#dfeaf5";
const TILES = 10;

export function drawScene(canvas: Canvas, layout: Layout, { xpos, xquat }: Poses, camera: Camera = {}): void {
  const { azimuth = 90, elevation = -15, distance = 2 * layout.extent, follow } = camera;
  const followed = follow === undefined ? layout.roamer : layout.bodies.indexOf(follow);
  const target = [...(camera.target ?? layout.center)];
  if (followed !== null) target.splice(0, 2, xpos[3 * followed], xpos[3 * followed + 1]);
  const [[cosA, sinA], [cosE, sinE]] = [azimuth, elevation].map((degrees) => onCircle(degrees / 360));
  const axes = [
    [sinA, -cosA, 0],
    [-sinE * cosA, -sinE * sinA, cosE],
    [cosE * cosA, cosE * sinA, sinE],
  ];
  const eye = plus(target, axes[2], -distance);
  const placed = layout.shapes.map((shape) => {
    const { body, position, quaternion } = shape;
    const [origin, turn] = [[...xpos.subarray(3 * body, 3 * body + 3)], [...xquat.subarray(4 * body, 4 * body + 4)]];
    const place: Placing = (point) => {
      const inWorld = plus(origin, turned(turn, plus(position, turned(quaternion, point))));
      return axes.map((axis) => dot(axis, plus(inWorld, eye, -1)));
    };
    return { shape, place, depth: shape.kind === "plane" ? Number.MAX_VALUE : place([0, 0, 0])[2] };
  });
  const aspect = canvas.width / canvas.height;
  canvas.view({ left: -SLOPE * aspect, right: SLOPE * aspect, bottom: -SLOPE, top: SLOPE });
  canvas.clear(SKY);
  const painter = new Painter(canvas, distance);
  for (const { shape, place } of placed.sort((a, b) => b.depth - a.depth)) painter.draw(shape, place);
}

class Painter {
  /** What is nearer than this is cut off. */
  private readonly near: number;

  constructor(
    private readonly canvas: Canvas,
    private readonly distance: number,
  ) {
    this.near = distance / 20;
  }

  draw(shape: Shape3d, place: Placing): void {
    const { kind, size, color } = shape;
    if (kind === "plane") this.floor(shape, place);
    else if (kind === "sphere" || kind === "capsule") {
      const [a, b] = [-1, 1].map((end) => place([0, 0, kind === "capsule" ? end * size[2] : 0]));
      if (Math.min(a[2], b[2]) < this.near) return;
      const thickness = (4 * size[0]) / (a[2] + b[2]);
      const ends = [a[0] / a[2], a[1] / a[2], b[0] / b[2], b[1] / b[2]] as const;
      this.canvas.line(...ends, thickness, shade(color, 0.7));
      this.canvas.line(...ends, 0.7 * thickness, shade(color, 1));
    } else {
      for (const face of FACES[kind]) {
        const points = face.map((point) => place(point.map((x, k) => x * size[k])));
        const normal = cross(plus(points[2], points[0], -1), plus(points[3], points[1], -1));
        // The camera's frame is left-handed, so this normal points into the shape.
        const facing = dot(normal, points[0]) / (Math.hypot(...normal) * Math.hypot(...points[0]));
        if (facing > 0) this.polygon(points, shade(color, 0.55 + 0.45 * facing));
      }
    }
  }

  /** A chessboard around the middle of the view, which shows motion. */
  private floor({ size, color }: Shape3d, place: Placing): void {
    const origin = place([0, 0, 0]);
    const [u, v, up] = [0, 1, 2].map((k) => plus(place([0, 1, 2].map((j) => Number(j === k))), origin, -1));
    if (dot(up, origin) > 0) return;
    const tile = 2 ** Math.round(Math.log2(this.distance / 6));
    const middle = [u, v].map((axis) => Math.round(dot(axis, plus([0, 0, this.distance], origin, -1)) / tile));
    const patch = (from: Vector, side: number, light: number): void => {
      const clamp = (x: number, k: number): number => (size[k] > 0 ? Math.min(Math.max(x, -size[k]), size[k]) : x);
      const corner = ([x, y]: Vector): Vector => [x, y].map((at, k) => clamp((from[k] + at * side) * tile, k));
      const points = SQUARE.map(corner).map(([x, y]) => plus(plus(origin, u, x), v, y));
      this.polygon(points, shade(color, light));
    };
    patch(plus(middle, [-TILES, -TILES]), 2 * TILES, 1);
    for (let x = middle[0] - TILES; x < middle[0] + TILES; x++)
      for (let y = middle[1] - TILES; y < middle[1] + TILES; y++) if ((x + y) % 2 === 0) patch([x, y], 1, 0.88);
  }

  private polygon(points: readonly Vector[], color: string): void {
    const { near } = this;
    const kept = points.flatMap((a, k) => {
      const b = points[(k + 1) % points.length];
      const cut = a[2] < near === b[2] < near ? [] : [plus(a, plus(b, a, -1), (near - a[2]) / (b[2] - a[2]))];
      return a[2] < near ? cut : [a, ...cut];
    });
    const outline = kept.flatMap(([x, y, z]) => [x / z, y / z]);
    if (kept.length > 2) this.canvas.polygon(outline, color);
  }
}

const SQUARE = [
  [0, 0],
  [1, 0],
  [1, 1],
  [0, 1],
];

/** The faces of the surface that an outline of [radius, height] sweeps around z, anticlockwise from outside. */
function sweep(outline: readonly Vector[], sides: number): Vector[][] {
  return outline.slice(1).flatMap((_, row) =>
    Array.from({ length: sides }, (_, side) =>
      SQUARE.map(([across, up]) => {
        const [radius, height] = outline[row + up];
        return [...onCircle((side + across) / sides).map((x) => radius * x), height];
      }),
    ),
  );
}

/** Faces of four points each, at a size of 1. */
const FACES = {
  box: [0, 1, 2].flatMap((axis) =>
    [-1, 1].map((sign) =>
      SQUARE.map(([a, b]) => [0, 1, 2].map((k) => [sign, sign * (2 * a - 1), 2 * b - 1][(k + 3 - axis) % 3])),
    ),
  ),
  cylinder: sweep(
    SQUARE.map(([radius, height]) => [radius, 2 * height - 1]),
    16,
  ),
  ellipsoid: sweep(
    Array.from({ length: 9 }, (_, k) => onCircle(k / 16 - 1 / 4)),
    16,
  ),
};

function onCircle(turns: number): Vector {
  return [Math.cos(2 * Math.PI * turns), Math.sin(2 * Math.PI * turns)];
}

function plus(a: Vector, b: Vector, times = 1): Vector {
  return a.map((x, k) => x + times * b[k]);
}

function dot(a: Vector, b: Vector): number {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

function cross(a: Vector, b: Vector): Vector {
  return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
}

export function turned([w, ...axis]: Vector, point: Vector): Vector {
  return plus(point, cross(axis, plus(cross(axis, point), point, w)), 2);
}

function shade(color: Vector, light: number): string {
  const level = (x: number): number => Math.round(255 * light * Math.min(Math.max(x, 0), 1));
  return `#${color.map((x) => level(x).toString(16).padStart(2, "0")).join("")}`;
}
