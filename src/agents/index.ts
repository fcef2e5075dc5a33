export { A2C, type A2CMetrics, type A2COptions } from "./a2c.js";
export type { Agent } from "./agent.js";
export type { ModelSizes, ModelSource } from "./models.js";
export { NetworkPolicy } from "./network-policy.js";
export { type PolicyFiles, decodePolicy, encodePolicy } from "./policy-format.js";
export { PPO, type PPOMetrics, type PPOOptions } from "./ppo.js";
export { RecurrentPPO, type RecurrentPPOOptions } from "./recurrent-ppo.js";
