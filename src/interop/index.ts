export { type ForeignAgent, type PolicyAgent, fromAgent, runEpisodes, toAgent } from "./agents.js";
export { type AdaptedEnv, type AdapterOptions, fromDmEnv, fromGym, fromGymnasium } from "./foreign-env.js";
export type { DmArraySpec, DmSpec, GymnasiumSpace } from "./show-space.js";
export { StepType, TimeStep } from "./time-step.js";
export { type DmEnv, toDmEnv } from "./to-dm-env.js";
export { type GymEnv, type GymnasiumEnv, toGym, toGymnasium } from "./to-gymnasium.js";
export { type GymVectorEnv, type GymnasiumVectorEnv, toGymVector, toGymnasiumVector } from "./to-vector.js";
export type { SpaceDescription } from "./read-space.js";
