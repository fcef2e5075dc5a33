import { isSetUp, project } from "../../scripts/tfjs-node.mjs";
import { type Contender, median, type Workload } from "../workload.js";

const program = "executors.ts";
const compiled = { name: "Compiled", program, settings: { executor: "compiled" } };
const wasm = { name: "tfjs, wasm", program, settings: { executor: "tfjs", backend: "wasm" } };
const native = { name: "tfjs-node", program, settings: { executor: "tfjs", backend: "tensorflow", project } };
const others = isSetUp() ? [wasm, native] : [wasm];
const widths = [64, 256];

export default {
  definition:
    "Updates a second (forward, backward and Adam on 256 rows) of a tanh perceptron with 8 inputs and 4 outputs." +
    (isSetUp() ? "" : " tfjs-node is skipped: `npm run test:heavy` sets it up."),
  settings: { widths, rows: 256 },
  rounds: 3,
  contenders: [compiled, ...others],
  columns: Object.fromEntries(widths.map((width) => [width, `${width}-${width}`])),
  compare(samples) {
    const rate = (contender: Contender, width: number): number => median(samples(contender, String(width)));
    return others.flatMap((other) =>
      widths.map((width) => ({
        name: `Compiled / ${other.name}, ${width}-${width}`,
        value: rate(compiled, width) / rate(other, width),
      })),
    );
  },
} satisfies Workload;
