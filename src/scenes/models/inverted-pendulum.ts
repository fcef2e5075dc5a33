import { defineScene } from "../define-scene.js";

export const xml = `
<mujoco model="inverted pendulum">
  <option timestep="0.02" integrator="implicitfast"/>
  <default><geom contype="0" conaffinity="0"/></default>
  <worldbody>
    <geom name="floor" type="plane" size="0 0 1" pos="0 0 -0.3" rgba="0.85 0.85 0.8 1"/>
    <geom name="rail" type="capsule" fromto="-1.3 0.1 0 1.3 0.1 0" size="0.015" rgba="0.4 0.4 0.45 1"/>
    <body name="cart">
      <joint name="slide" type="slide" axis="1 0 0" range="-1.2 1.2" damping="0.5"/>
      <geom type="box" size="0.14 0.07 0.05" mass="2" rgba="0.2 0.45 0.8 1"/>
      <body name="pole" pos="0 -0.09 0">
        <joint name="hinge" axis="0 1 0" damping="0.005"/>
        <geom type="capsule" fromto="0 0 0 0 0 0.8" size="0.025" mass="0.5" rgba="0.95 0.55 0.2 1"/>
      </body>
    </body>
  </worldbody>
  <actuator><motor joint="slide" gear="30" ctrlrange="-1 1"/></actuator>
</mujoco>`;

const hasFallen = ({ qpos: [, angle] }: { qpos: Float64Array }): boolean => Math.abs(angle) > 0.2;

/** Keep a pole upright on a cart. Each whole step with the pole within 0.2 radians earns 1. */
export default defineScene({
  id: "mujoco/InvertedPendulum-v0",
  xml,
  frameSkip: 2,
  resetNoise: 0.02,
  camera: { target: [0, 0, 0.3], distance: 2.6 },
  observe: ({ qpos, qvel }) => [qpos[0], qpos[1], qvel[0], qvel[1]],
  reward: (physics, { params }) => (hasFallen(physics) ? 0 : 1 / params.frameSkip),
  terminated: hasFallen,
});
