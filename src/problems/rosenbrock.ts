import * as z from "zod";
import { count, parseOptions } from "../checks/options.js";
import { RENDER_MODES } from "../envs/description.js";
import type { BoxSpec } from "../specs/box.js";
import { spec } from "../specs/spec.js";
import type { InitialOptions, SingleOptimizable } from "./contract.js";
import { Problem, type ProblemOptions } from "./problem.js";

const schema = z.strictObject({ size: count.min(2).max(1000).default(2), renderMode: z.enum(RENDER_MODES).optional() });

/** A narrow, curved valley (Rosenbrock, 1960). Its least value is 0, where all parameters are 1. */
export class Rosenbrock extends Problem implements SingleOptimizable {
  readonly optimizationSpace: BoxSpec;
  private params: Float64Array;

  constructor(options?: ProblemOptions & { size?: number }) {
    const { size } = parseOptions("Rosenbrock-v0", schema, options);
    super(options);
    this.optimizationSpace = spec.box({ low: -5, high: 5, shape: [size], dtype: "float64" });
    this.params = new Float64Array(size);
  }

  getInitialParams({ seed }: InitialOptions = {}): Float64Array {
    this.reseed(seed);
    this.params = this.params.map(() => 4 * this.rng() - 2);
    return this.params.slice();
  }

  computeSingleObjective(params: Float64Array): number {
    this.params.set(params);
    return valueAt(this.params);
  }

  protected override draw(): string {
    return `f(${Array.from(this.params, (x) => x.toFixed(3)).join(", ")}) = ${valueAt(this.params).toPrecision(4)}`;
  }
}

function valueAt(x: Float64Array): number {
  return x.subarray(1).reduce((sum, next, k) => sum + 100 * (next - x[k] ** 2) ** 2 + (1 - x[k]) ** 2, 0);
}
