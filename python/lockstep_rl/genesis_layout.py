"""What a built Genesis scene consists of, in the words of src/scenes/physics.ts."""

from __future__ import annotations

from typing import Any

import numpy as np

FIXED_COLOR, MOVING_COLOR = [0.85, 0.85, 0.8], [0.95, 0.55, 0.2]


def layout_of(scene: Any, joints: list[Any], controls: list[list[float] | None]) -> dict[str, Any]:
    links = scene.rigid_solver.links
    positions = scene.rigid_solver.get_links_pos()[0].cpu().numpy()
    q_ends, v_ends = (np.cumsum([0, *(getattr(j, size) for j in joints)]).tolist() for size in ("n_qs", "n_dofs"))
    low, high = positions.min(0), positions.max(0)
    return {
        "timestep": scene.dt,
        "joints": [
            {"name": joint.name, "qpos": q_ends[k : k + 2], "qvel": v_ends[k : k + 2]} for k, joint in enumerate(joints)
        ],
        "bodies": [link.name for link in links],
        "controls": controls,
        "shapes": [shape_of(link, geom) for link in links for geom in link.geoms or link.vgeoms],
        "center": ((low + high) / 2).tolist(),
        "extent": max(float(np.linalg.norm(high - low)), 1.0),
        "roamer": next((joint.link.idx for joint in joints if joint.type.name == "FREE"), None),
    }


def shape_of(link: Any, geom: Any) -> dict[str, Any]:
    kind = geom.type.name.lower() if hasattr(geom, "type") else "mesh"
    position, (w, *axis) = np.array(geom.init_pos, float), np.array(geom.init_quat, float)
    if kind in ("plane", "terrain"):
        kind, size = "plane", [0, 0, 0]
    elif kind == "sphere":
        size = [geom.data[0]] * 3
    elif kind == "ellipsoid":
        size = list(geom.data[:3])
    elif kind in ("capsule", "cylinder"):
        size = [geom.data[0], geom.data[0], geom.data[1] / 2]
    else:
        points = geom.init_verts if hasattr(geom, "type") else geom.init_vverts
        middle = (points.max(0) + points.min(0)) / 2
        kind, size = "box", list(points.max(0) - middle)
        position += middle + 2 * np.cross(axis, np.cross(axis, middle) + w * middle)
    return {
        "kind": kind,
        "body": link.idx,
        "position": position.tolist(),
        "quaternion": [float(x) for x in (w, *axis)],
        "size": [float(x) for x in size],
        "color": FIXED_COLOR if link.is_fixed else MOVING_COLOR,
    }
