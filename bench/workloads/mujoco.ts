import { execFileSync } from "node:child_process";
import { pythonOf } from "../python.js";
import { type Contender, byCopies, greatest, type Workload } from "../workload.js";

const LOCATE = "import gymnasium; print(gymnasium.__path__[0] + '/envs/mujoco/assets/hopper.xml')";
const file = execFileSync(pythonOf("interop"), ["-c", LOCATE], { encoding: "utf8" }).trim();

const copies = [1, 64];
const ours = { name: "Lockstep, MuJoCo in WebAssembly", program: "hopper.ts" };
const gymnasium: Contender = { name: "Gymnasium, native MuJoCo", program: "hopper_gymnasium.py", venv: "interop" };

export default {
  definition:
    "The model and task of Gymnasium's Hopper-v5, with random actions and automatic reset, in steps a second.",
  settings: { copies, stepsPerBatch: 16, file },
  rounds: 3,
  contenders: [ours, gymnasium],
  columns: byCopies(copies),
  compare: (samples) =>
    Object.entries(byCopies(copies)).map(([column, name]) => ({
      name: `Lockstep / Gymnasium, ${name}`,
      value: greatest(samples, [ours], column) / greatest(samples, [gymnasium], column),
    })),
} satisfies Workload;
