import { defineScene } from "lockstep-rl/scenes";
import { xml } from "../scenes/games/ball.js";

const definition = {
  xml: xml.replace('ctrlrange="-1 1"', ""),
  frameSkip: 3,
  resetNoise: 0.1,
  maxSteps: 4,
};

export const sceneIn = (engine: "mujoco" | "genesis") =>
  defineScene({
    ...definition,
    engine,
    reset: (_, { rng }) => ({ goal: rng() }),
    observe: (physics, { state }) => [...physics.body("ball").position, physics.joint("x").qvel[0], state.goal],
    reward: ({ qpos }, { state }) => -Math.abs(qpos[0] - state.goal),
    terminated: ({ qpos }) => qpos[0] > 0.05,
  });

export default sceneIn("genesis");
