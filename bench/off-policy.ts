import type { Contender } from "./workload.js";

/** What the dqn and sac workloads share. */
export const program = "off-policy.ts";
export const common = { episodes: 100, bufferSize: 100_000 };
export const sb3: Contender = { name: "Stable-Baselines3", program: "off_policy_sb3.py" };
export const sbx: Contender = { name: "SBX", program: "off_policy_sb3.py", venv: "jax", settings: { sbx: true } };
