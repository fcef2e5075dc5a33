import { onKernels } from "../contenders.js";
import { greatest, type Workload } from "../workload.js";

const widths = [64, 256];
const products = { forward: "x w", weights: "xᵀ dy", inputs: "dy wᵀ" };
const peak = { name: "Multiply-adds in registers, in C", program: "peak.c" };
const native = onKernels("native", "product.ts");
const wasm = { ...onKernels("wasm", "product.ts"), rounds: 1 };
const cases = widths.flatMap((width) =>
  Object.entries(products).map(([product, formula]) => ({
    column: `${product}${width}`,
    heading: `${formula}, width ${width}`,
    atLeast: product === "forward" ? 75 : undefined,
  })),
);

export default {
  definition: "A square layer's three float32 matrix products on 256 rows, beside the core's peak, in GFLOP/s.",
  settings: { widths, rows: 256 },
  rounds: 5,
  contenders: [peak, native, wasm],
  columns: { peak: "Peak", ...Object.fromEntries(cases.map(({ column, heading }) => [column, heading])) },
  compare: (samples) =>
    cases.map(({ column, heading, atLeast }) => ({
      name: `Native, % of the peak: ${heading}`,
      value: (100 * greatest(samples, [native], column)) / greatest(samples, [peak], "peak"),
      atLeast,
    })),
} satisfies Workload;
