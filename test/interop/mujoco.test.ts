import { make, spec } from "lockstep-rl";
import { defineScene } from "lockstep-rl/scenes";
import { expect, it } from "vitest";
import { xml as hopper } from "../../src/scenes/models/hopper.js";
import { xml as pendulum } from "../../src/scenes/models/inverted-pendulum.js";
import { python } from "../support/python.js";

/** A free body, a ball joint, an actuator with a state of its own, and contact. */
const tumbler = `
<mujoco>
  <worldbody>
    <geom type="plane" size="0 0 1"/>
    <body pos="0 0 0.3" euler="20 30 0">
      <freejoint/><geom type="box" size="0.1 0.15 0.05"/>
      <body pos="0 0 0.1">
        <joint name="arm" type="ball" damping="0.05"/><geom type="capsule" fromto="0 0 0 0 0 0.3" size="0.03"/>
      </body>
    </body>
  </worldbody>
  <actuator><general joint="arm" gear="1 0 0" dyntype="filter" dynprm="0.05" ctrlrange="-1 1"/></actuator>
</mujoco>`;

const REPLAY = `
import json, sys, mujoco
model = mujoco.MjModel.from_xml_string(sys.argv[1])
data = mujoco.MjData(model)
states = []
for control in json.loads(sys.argv[2]):
    data.ctrl[:] = control
    mujoco.mj_step(model, data, 3)
    states += [*data.qpos, *data.qvel]
print(json.dumps(states))`;

it.each([
  ["pendulum", pendulum, 4],
  ["hopper", hopper, 12],
  ["tumbler", tumbler, 20],
])("each copy of the %s follows Python's mujoco", async (_, xml, size) => {
  const scene = defineScene({
    xml,
    frameSkip: 3,
    observation: spec.box({ shape: [size], dtype: "float64" }),
    observe: ({ qpos, qvel }) => [...qpos, ...qvel],
    // Looking must change nothing.
    reward: (physics) => physics.data("cfrc_ext")[0],
  });
  const env = await make(scene, { numEnvs: 3, seed: 0 });
  const batch = env.rollout(100);
  for (const copy of batch.unbind(1)) {
    const expected = python(REPLAY, xml, JSON.stringify(copy.get("action").toArray())) as number[];
    expect(copy.get("next.observation").data).toBeCloseToAll(expected, 1e-6);
  }
});
