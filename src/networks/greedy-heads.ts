import { type Act, type PolicyContext, maskOf, noChoice } from "../envs/policy.js";
import type { BoxSpec } from "../specs/box.js";
import { OneHotSpec } from "../specs/one-hot.js";
import { type ActionUnits, unitsOf } from "./action-units.js";
import { likeliest } from "./categorical.js";
import type { Head } from "./distribution.js";

/** Takes the allowed action with the highest of `size` values. */
export class Argmax implements Head {
  constructor(readonly size: number) {}

  sampler({ where, td, actionSpec }: PolicyContext, values: Float32Array): Act {
    const n = this.size;
    const { data: action } = td.get("action");
    const mask = maskOf(td, n, where);
    const hot = actionSpec instanceof OneHotSpec;
    return (copies) => {
      for (const i of copies) {
        const choice = likeliest(values, mask, i, n);
        if (choice < 0) throw noChoice(where, i);
        if (hot) action.fill(0, i * n, (i + 1) * n)[i * n + choice] = 1;
        else action[i] = choice;
      }
    };
  }
}

/** Stretches the tanh of each output over the bounds of a box. */
export class Squash implements Head {
  readonly size: number;
  readonly units: ActionUnits;

  constructor(private readonly spec: BoxSpec) {
    this.size = spec.size;
    this.units = unitsOf(spec);
  }

  sampler({ td }: PolicyContext, outputs: Float32Array): Act {
    const { size, low, high } = this.spec;
    const { centre, radius } = this.units;
    const { data: action } = td.get("action");
    return (copies) => {
      for (const i of copies) {
        for (let k = 0, at = i * size; k < size; k++, at++) {
          action[at] = Math.min(Math.max(centre[k] + radius[k] * Math.tanh(outputs[at]), low[k]), high[k]);
        }
      }
    };
  }
}
