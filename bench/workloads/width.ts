import { onKernels } from "../contenders.js";
import { greatest, type Workload } from "../workload.js";

const widths = [32, 64, 128, 256, 512, 1024];
const rows = 256;
const native = { ...onKernels("native", "executors.ts"), settings: { backend: "native" } };
const wasm = { ...onKernels("wasm", "executors.ts"), settings: { backend: "wasm" }, rounds: 1 };

export default {
  definition: "The compiled updates of `executors` as the two hidden layers widen, in updates a second.",
  settings: { widths, rows, executor: "compiled" },
  rounds: 2,
  contenders: [native, wasm],
  columns: Object.fromEntries(widths.map((width) => [width, `${width}-${width}`])),
  compare: (samples) =>
    widths.map((width) => ({
      name: `Native, GFLOP/s of a whole update, ${width}-${width}`,
      // Each weight is in three products, but for the first layer's, whose inputs get no gradient.
      value: (greatest(samples, [native], String(width)) * 2 * rows * width * (2 * 8 + 3 * width + 3 * 4)) / 1e9,
    })),
} satisfies Workload;
