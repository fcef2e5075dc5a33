"""The physics of a batch of copies in Genesis. Lockstep holds their state, and runs the hooks."""

from __future__ import annotations

import re
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from . import wire
from .errors import InputError, require
from .genesis_layout import layout_of
from .sources import load


@dataclass(frozen=True)
class Actuator:
    dof: int
    limits: list[float] | None
    # The force of a control of 1, or None if the control is a target for the joint's own servo.
    gain: float | None


class GenesisScene:
    def __init__(self, order: wire.Header) -> None:
        require("torch")
        self.gs = require("genesis")
        self.count: int = order["count"]
        file: str | None = order.get("file")
        with tempfile.TemporaryDirectory() as folder:
            if file is None:
                file = str(Path(folder, "model.xml"))
                Path(file).write_text(order["xml"], encoding="utf-8")
            script = re.fullmatch(r"(.*\.py)(?::(\w+))?", file)
            model = None if script else compile_model(file, order.get("file") or "the model")
            factory = factory_in(*script.groups()) if script else None
            if not self.gs._initialized:
                self.gs.init(backend=self.gs.cpu, precision="64", logging_level="error", seed=0)
            self.scene = self.build(factory() if factory else self.scene_of(file, model))
        self.solver = self.scene.rigid_solver
        joints = [joint for joint in self.solver.joints if joint.n_dofs > 0]
        if model is not None:
            # In MuJoCo's order, so that hooks serve both.
            names = [model.joint(k).name for k in range(model.njnt)]
            if "" in names or set(names) != {joint.name for joint in joints}:
                raise InputError("each joint must have a name, by which it is found in Genesis.")
            joints.sort(key=lambda joint: names.index(joint.name))
        self.actuators = servos_of(joints) if model is None else actuators_of(model, joints)
        self.qs = [joint.q_start + k for joint in joints for k in range(joint.n_qs)]
        self.dofs = [joint.dof_start + k for joint in joints for k in range(joint.n_dofs)]
        self.start = self.rows()[:, : len(self.qs)]
        self.layout = layout_of(self.scene, joints, [actuator.limits for actuator in self.actuators])

    def scene_of(self, file: str, model: Any) -> Any:
        gs = self.gs
        scene = gs.Scene(sim_options=gs.options.SimOptions(dt=model.opt.timestep, gravity=tuple(model.opt.gravity)))
        morph = gs.morphs.URDF if file.lower().endswith(".urdf") else gs.morphs.MJCF
        scene.add_entity(morph(file=file, default_armature=None, align=False))
        return scene

    def build(self, scene: Any) -> Any:
        if not isinstance(scene, self.gs.Scene):
            raise InputError(f"its function must return a genesis.Scene, but returned a {type(scene).__name__}.")
        if not scene.is_built:
            scene.build(n_envs=self.count)
        if scene.n_envs != self.count:
            raise InputError(f"the scene is built for {scene.n_envs} copies, and not {self.count}. Leave out build().")
        if list(scene.active_solvers) != [scene.rigid_solver]:
            raise InputError("the scene must have rigid bodies, and nothing else: only their state can be reset.")
        return scene

    def opened(self) -> bytes:
        return wire.frame({"layout": self.layout}, [self.rows().tobytes()])

    def answer(self, order: wire.Header, body: bytes) -> bytes:
        """Takes up the rows in `body`, if there are any, and takes a step if asked to."""
        if body:
            self.place(np.frombuffer(body).reshape(self.count, -1))
        if not order["step"]:
            return wire.frame({"failed": []}, [self.rows().tobytes()])
        self.scene.step()
        rows = self.rows()
        failed = self.solver.get_error_envs_mask().cpu().numpy().nonzero()[0].tolist()
        if failed:
            # Its next step would raise for all copies. Setting a state clears the error.
            self.solver.set_qpos(self.start[failed], self.qs, failed)
            self.solver.set_dofs_velocity(None, self.dofs, failed)
        return wire.frame({"failed": failed}, [rows.tobytes()])

    def place(self, rows: Any) -> None:
        solver = self.solver
        qpos, qvel, ctrl, _ = np.split(rows.copy(), np.cumsum([len(self.qs), len(self.dofs), len(self.actuators)]), 1)
        solver.set_qpos(qpos, self.qs)
        solver.set_dofs_velocity(qvel, self.dofs)
        forces, targets = {}, {}
        for actuator, control in zip(self.actuators, ctrl.T):
            clipped = np.clip(control, actuator.limits[0], actuator.limits[1]) if actuator.limits else control
            if actuator.gain is None:
                targets[actuator.dof] = clipped
            else:
                forces[actuator.dof] = actuator.gain * clipped
        for values, control_dofs in ((forces, solver.control_dofs_force), (targets, solver.control_dofs_position)):
            if values:
                control_dofs(np.stack(list(values.values()), 1), list(values))

    def rows(self) -> Any:
        """For each copy: qpos, qvel, room for the controls, and the bodies' positions and quaternions."""
        solver = self.solver
        parts = [solver.get_qpos(self.qs), solver.get_dofs_velocity(self.dofs)]
        parts += [solver.get_links_pos(), solver.get_links_quat()]
        qpos, qvel, *poses = (part.cpu().numpy().reshape(self.count, -1) for part in parts)
        return np.concatenate([qpos, qvel, np.zeros((self.count, len(self.actuators))), *poses], 1, dtype=np.float64)


def factory_in(file: str, name: str | None) -> Any:
    factory = getattr(load(file), name or "scene", None)
    if not callable(factory):
        raise InputError(f"{file} has no function {name or 'scene'}(). Write one that returns a genesis.Scene.")
    return factory


def compile_model(file: str, name: str) -> Any:
    try:
        return require("mujoco").MjModel.from_xml_path(file)
    except ValueError as error:
        raise InputError(f"cannot load {name}: {' '.join(str(error).split())}") from error


def servos_of(joints: list[Any]) -> list[Actuator]:
    """A position target for each hinge and slider."""
    ranges = [(joint.dof_start, joint.dofs_limit[0]) for joint in joints if joint.n_dofs == 1]
    return [Actuator(dof, limits.tolist() if np.isfinite(limits).all() else None, None) for dof, limits in ranges]


def actuators_of(model: Any, joints: list[Any]) -> list[Actuator]:
    actuators: list[Actuator] = []
    for k in range(model.nu):
        gear, is_servo = float(model.actuator_gear[k, 0]), model.actuator_biastype[k] == 1
        is_plain = not (model.actuator_trntype[k] or model.actuator_dyntype[k] or model.actuator_gaintype[k])
        joint = joints[model.actuator_trnid[k, 0]] if is_plain else None
        is_known = (is_servo and gear == 1) or model.actuator_biastype[k] == 0
        if not joint or joint.n_dofs != 1 or not is_known or any(joint.dof_start == one.dof for one in actuators):
            raise InputError(
                f"Genesis cannot run actuator {model.actuator(k).name or k!r}. It takes one for each hinge or slider: "
                "a motor, or a servo with a gear of 1."
            )
        limits = model.actuator_ctrlrange[k].tolist() if model.actuator_ctrllimited[k] else None
        actuators.append(Actuator(joint.dof_start, limits, None if is_servo else gear * model.actuator_gainprm[k, 0]))
    return actuators
