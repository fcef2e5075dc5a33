import type { MainModule, MjModel } from "@mujoco/mujoco";
import { turned } from "../drawing.js";
import type { Layout, Shape3d, Span } from "../physics.js";

/** An array of a model or of its data. The package types them as `any`. */
export function arrayOf(owner: object, name: string): Float64Array {
  return Reflect.get(owner, name) as Float64Array;
}

export function namesOf(api: MainModule, model: MjModel, kind: { value: number }, count: number): string[] {
  return Array.from({ length: count }, (_, k) => api.mj_id2name(model, kind.value, k));
}

/** The runs between `starts`, of which the last ends at `total`. */
export function spansOf(starts: ArrayLike<number>, total: number): Span[] {
  return Array.from(starts, (start, k) => [start, k + 1 < starts.length ? starts[k + 1] : total]);
}

export function layoutOf(api: MainModule, model: MjModel): Layout {
  const positions = spansOf(arrayOf(model, "jnt_qposadr"), model.nq);
  const velocities = spansOf(arrayOf(model, "jnt_dofadr"), model.nv);
  const free = arrayOf(model, "jnt_type").indexOf(api.mjtJoint.mjJNT_FREE.value);
  using options = model.opt;
  using statistics = model.stat;
  return {
    timestep: options.timestep,
    joints: namesOf(api, model, api.mjtObj.mjOBJ_JOINT, model.njnt).map((name, k) => ({
      name,
      qpos: positions[k],
      qvel: velocities[k],
    })),
    bodies: namesOf(api, model, api.mjtObj.mjOBJ_BODY, model.nbody),
    controls: Array.from({ length: model.nu }, (_, k) => {
      const [low, high] = rowOf(model, "actuator_ctrlrange", k, 2);
      return arrayOf(model, "actuator_ctrllimited")[k] ? [low, high] : null;
    }),
    shapes: Array.from({ length: model.ngeom }, (_, k) => shapeOf(api, model, k)).flat(),
    center: [...arrayOf(statistics, "center")],
    extent: statistics.extent,
    roamer: free < 0 ? null : arrayOf(model, "jnt_bodyid")[free],
  };
}

function rowOf(model: MjModel, name: string, row: number, width: number): number[] {
  return [...arrayOf(model, name).subarray(row * width, (row + 1) * width)];
}

/** MuJoCo's viewer shows the groups up to this one. */
const LAST_VISIBLE_GROUP = 2;

function shapeOf({ mjtGeom }: MainModule, model: MjModel, geom: number): Shape3d[] {
  const row = (name: string, width = 1): number[] => rowOf(model, `geom_${name}`, geom, width);
  const [[type], [material], [group], [body]] = ["type", "matid", "group", "bodyid"].map((name) => row(name));
  const own = row("rgba", 4);
  const hasOwn = material < 0 || own.join() !== "0.5,0.5,0.5,1";
  const [red, green, blue, alpha] = hasOwn ? own : rowOf(model, "mat_rgba", material, 4);
  if (alpha === 0 || group > LAST_VISIBLE_GROUP) return [];
  const shape = { body, position: row("pos", 3), quaternion: row("quat", 4), color: [red, green, blue] };
  const size = row("size", 3);
  switch (type) {
    case mjtGeom.mjGEOM_PLANE.value:
    case mjtGeom.mjGEOM_HFIELD.value:
      return [{ ...shape, kind: "plane", size }];
    case mjtGeom.mjGEOM_SPHERE.value:
      return [{ ...shape, kind: "sphere", size }];
    case mjtGeom.mjGEOM_ELLIPSOID.value:
      return [{ ...shape, kind: "ellipsoid", size }];
    case mjtGeom.mjGEOM_CAPSULE.value:
      return [{ ...shape, kind: "capsule", size: [size[0], size[0], size[1]] }];
    case mjtGeom.mjGEOM_CYLINDER.value:
      return [{ ...shape, kind: "cylinder", size: [size[0], size[0], size[1]] }];
    default: {
      // A box is its own bounding box, and a mesh is drawn as its.
      const bounds = row("aabb", 6);
      const position = turned(shape.quaternion, bounds.slice(0, 3)).map((x, k) => x + shape.position[k]);
      return [{ ...shape, kind: "box", position, size: bounds.slice(3) }];
    }
  }
}
