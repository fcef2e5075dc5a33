import { type Workload, median } from "./workload.js";

const ours = { name: "Lockstep", program: "off-policy.ts" };
const sb3 = { name: "Stable-Baselines3", program: "off_policy_sb3.py" };

/** A whole training run beside Stable-Baselines3's, which it should outpace by `atLeast`. */
export function offPolicyWorkload(definition: string, atLeast: number, settings: Workload["settings"]): Workload {
  return {
    definition,
    settings: { episodes: 100, bufferSize: 100_000, ...settings },
    rounds: 3,
    contenders: [ours, sb3],
    columns: { seconds: "Seconds", meanReturn: "Return, 100 greedy episodes", peakMegabytes: "Peak memory, MB" },
    compare: (samples) => [
      {
        name: "Speed / Stable-Baselines3",
        value: median(samples(sb3, "seconds")) / median(samples(ours, "seconds")),
        atLeast,
      },
    ],
  };
}
