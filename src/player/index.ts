/** @module lockstep-rl/player */
export { Player, type PlayerOptions, fetchPlayer } from "./player.js";
export type { PolicyFiles } from "./files.js";
