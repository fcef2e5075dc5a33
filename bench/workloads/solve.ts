import { onKernels } from "../contenders.js";
import { type Contender, least, type Workload } from "../workload.js";

const command = onKernels("native", "solve.ts");
const native = { ...command, name: "`lockstep train CartPole-v1`" };
const first = { ...command, name: "The very first run, which builds the addon", settings: { first: true }, rounds: 2 };
const wasm = { ...onKernels("wasm", "solve.ts"), name: "The same on WebAssembly", rounds: 2 };
const sb3 = { name: "Stable-Baselines3, the zoo's PPO", program: "solve_sb3.py", rounds: 2 };

export default {
  definition: "From the shell prompt to a trained, evaluated and saved CartPole-v1 policy, as whole processes.",
  settings: { steps: 100_000 },
  cores: 2,
  rounds: 5,
  contenders: [native, first, wasm, sb3],
  columns: { seconds: "Seconds", meanReturn: "Return (475 solves it)" },
  compare(samples) {
    const share = (ours: Contender): number => least(samples, [ours], "seconds") / least(samples, [sb3], "seconds");
    return [
      { name: "Time / Stable-Baselines3's", value: share(native), atMost: 0.2 },
      { name: "The very first run's time / Stable-Baselines3's", value: share(first) },
      { name: "Lockstep's lowest return", value: Math.min(...samples(native, "meanReturn")), atLeast: 475 },
    ];
  },
} satisfies Workload;
