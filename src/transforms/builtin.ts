export * from "./actions/index.js";
export { Contextual } from "./contexts/contextual.js";
export * from "./episodes/index.js";
export * from "./layout/index.js";
export * from "./observations/index.js";
export * from "./pixels.js";
export * from "./rewards/index.js";
