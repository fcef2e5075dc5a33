import { defineScene } from "lockstep-rl/scenes";

/** A mass of 2 on a frictionless rail, pushed with 4 times the control. Euler's steps have a closed form. */
export const xml = `
<mujoco>
  <option timestep="0.01" integrator="Euler"/>
  <worldbody>
    <body name="ball" pos="0 0 1">
      <joint name="x" type="slide" axis="1 0 0"/>
      <geom size="0.2" mass="2" rgba="1 0 0 1"/>
      <site name="centre"/>
    </body>
  </worldbody>
  <actuator><motor joint="x" gear="4" ctrlrange="-1 1"/></actuator>
  <sensor><framepos name="where" objtype="site" objname="centre"/></sensor>
  <keyframe><key name="far" qpos="3"/></keyframe>
</mujoco>`;

export default defineScene({
  xml,
  frameSkip: 3,
  resetNoise: 0.1,
  maxSteps: 7,
  reset: (_, { rng }) => ({ goal: rng() }),
  observe: ({ qpos, qvel }, { state }) => [qpos[0], qvel[0], state.goal],
  reward: ({ qpos }, { state }) => -Math.abs(qpos[0] - state.goal),
  terminated: ({ qpos }) => qpos[0] > 0.09,
});
