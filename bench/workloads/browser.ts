import { onKernels } from "../contenders.js";
import { type Workload, greatest } from "../workload.js";

const lengths = [98_304, 500_000];
const page = { name: "The playground in Chromium", program: "browser.ts", settings: { inPage: true } };
const node = { ...onKernels("wasm", "browser.ts"), name: "`lockstep train` on WebAssembly" };
const columns = Object.fromEntries(lengths.map((steps) => [steps, `${steps.toLocaleString("en")} steps`]));

export default {
  definition: "PPO on CartPole-v1 with its preset, in steps a second of collecting and updating.",
  settings: { lengths },
  cores: 2,
  rounds: 5,
  contenders: [page, node],
  columns: { ...columns, meanReturn: "Return of the shorter run" },
  compare: (samples) =>
    Object.entries(columns).map(([column, name]) => ({
      name: `Chromium / Node, ${name}`,
      value: greatest(samples, [page], column) / greatest(samples, [node], column),
      atLeast: 0.7,
    })),
} satisfies Workload;
