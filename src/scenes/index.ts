/** @module lockstep-rl/scenes */
export { defineScene } from "./define-scene.js";
export type { ActionOf, Camera, SceneContext, SceneDefinition } from "./definition.js";
export type { Physics } from "./physics.js";
export { default as Hopper } from "./models/hopper.js";
export { default as InvertedPendulum } from "./models/inverted-pendulum.js";
