import { START_UP, fileFrom, whySkipped } from "../contenders.js";
import { byCopies, type Contender, greatest, type Ratio, type Workload } from "../workload.js";

const copies = [64, 4096];
const ours = { name: "Lockstep, collector with `reuseBatch`", program: "step.ts", settings: { reuseBatch: true } };
const fresh = {
  name: "Lockstep, collector with fresh batches",
  program: "step.ts",
  settings: { reuseBatch: false },
  rounds: 2,
};
const loop = { name: "Lockstep, a loop over `env.step`", program: "step-loop.ts", rounds: 2 };
const gymnasium = { name: "Gymnasium, numpy vector environment", program: "step_gymnasium.py" };
const gymnax: Contender = { name: "gymnax", program: "step_gymnax.py", venv: "jax", rounds: 3 };
const envpool = [1, 2].map((cores): Contender => ({
  name: `EnvPool, ${cores === 1 ? "1 thread" : "2 threads"}`,
  program: "step_envpool.py",
  venv: "jax",
  settings: { threads: cores },
  cores,
  rounds: 2,
}));
const { file: python, absent } = fileFrom("PUFFERLIB_PYTHON", "a Python that has PufferLib 3.0");
const pufferlib = { name: "PufferLib", program: "step_pufferlib.py", python, absent, rounds: 3 };

export default {
  definition: "CartPole-v1 with random actions and automatic reset, in steps a second.",
  settings: { copies, stepsPerBatch: 32 },
  rounds: 4,
  contenders: [ours, fresh, loop, gymnasium, gymnax, ...envpool, pufferlib],
  columns: { ...byCopies(copies), ...START_UP },
  compare(samples) {
    const against = (name: string, peers: Contender[], targets: number[] = []): Ratio[] =>
      copies.map((count, k) => ({
        name: `\`reuseBatch\` / ${name}, ${count.toLocaleString("en")} copies`,
        value: greatest(samples, [ours], String(count)) / greatest(samples, peers, String(count)),
        atLeast: targets.at(k),
        skipped: whySkipped(peers),
      }));
    return [
      ...against("Gymnasium", [gymnasium], [8, 1]),
      ...against("gymnax", [gymnax]),
      ...against("the faster EnvPool", envpool),
      ...against("PufferLib", [pufferlib]),
    ];
  },
} satisfies Workload;
