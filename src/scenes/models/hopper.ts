import { defineScene } from "../define-scene.js";

export const xml = `
<mujoco model="hopper">
  <compiler angle="radian"/>
  <option timestep="0.004" integrator="implicitfast"/>
  <default>
    <geom type="capsule" contype="1" conaffinity="0" friction="1.2" rgba="0.95 0.55 0.2 1"/>
    <joint axis="0 1 0"/>
    <motor ctrlrange="-1 1"/>
    <default class="leg"><joint damping="1.5" armature="0.3"/></default>
  </default>
  <worldbody>
    <geom name="floor" type="plane" size="0 0 1" conaffinity="1" rgba="0.85 0.85 0.8 1"/>
    <body name="torso" pos="0 0 1.1">
      <joint name="x" type="slide" axis="1 0 0"/>
      <joint name="z" type="slide" axis="0 0 1" ref="1.1"/>
      <joint name="pitch"/>
      <geom fromto="0 0 -0.17 0 0 0.17" size="0.08" mass="6" rgba="0.2 0.45 0.8 1"/>
      <body name="thigh" pos="0 0 -0.2" childclass="leg">
        <joint name="hip" range="-1.2 0.4"/>
        <geom fromto="0 0 0 0 0 -0.42" size="0.05" mass="3"/>
        <body name="shin" pos="0 0 -0.42">
          <joint name="knee" range="0 2"/>
          <geom fromto="0 0 0 0 0 -0.42" size="0.04" mass="2"/>
          <body name="foot" pos="0 0 -0.42">
            <joint name="ankle" range="-0.8 0.8"/>
            <geom fromto="-0.1 0 0 0.22 0 0" size="0.045" mass="1.5" rgba="0.3 0.3 0.35 1"/>
          </body>
        </body>
      </body>
    </body>
  </worldbody>
  <actuator>
    <motor joint="hip" gear="90"/>
    <motor joint="knee" gear="110"/>
    <motor joint="ankle" gear="70"/>
  </actuator>
</mujoco>`;

/** Hop forward on one leg. A whole step earns the speed, plus 1 for staying up, less a little for effort. */
export default defineScene({
  id: "mujoco/Hopper-v0",
  xml,
  frameSkip: 4,
  resetNoise: 0.005,
  params: { aliveBonus: 1, effortCost: 0.01 },
  camera: { follow: "torso", target: [0, 0, 0.8], distance: 3, elevation: -10 },
  // How far it has come says nothing about what to do.
  observe: ({ qpos, qvel }) => [...qpos.subarray(1), ...qvel],
  reward({ qvel, ctrl }, { params: { aliveBonus, effortCost, frameSkip } }) {
    return (qvel[0] + aliveBonus - effortCost * (ctrl[0] ** 2 + ctrl[1] ** 2 + ctrl[2] ** 2)) / frameSkip;
  },
  terminated: ({ qpos }) => qpos[1] < 0.7 || Math.abs(qpos[2]) > 0.5,
});
