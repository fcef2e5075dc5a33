import * as z from "zod";
import { parseOptions } from "../../checks/options.js";
import { leavesOf } from "../../specs/composite.js";
import { type Key, type Path, isUnder, pathOf } from "../../tensordict/key.js";
import type { TensorDict } from "../../tensordict/tensordict.js";
import { GROUP_KEYS } from "../group-signals.js";
import { keySchema } from "../keys.js";
import type { TransformHooks, Layer } from "../layer.js";
import { type Side, actionLeaves, isAction } from "../side.js";
import { type Runs, Transform } from "../transform.js";
import { checkBatch, isNamed } from "../stored.js";

export interface ExcludeOptions {
  keys: Key[];
  /** Acts on the parts of a nested action. For one that is dropped, the environment gets the allowed value nearest 0. */
  inverse?: boolean;
}

export interface SelectOptions extends ExcludeOptions {
  /** By default true. */
  keepReward?: boolean;
  /** Keeps `terminated`, `truncated` and `done`. By default true. */
  keepDone?: boolean;
}

const excludeSchema = z.strictObject({ keys: z.array(keySchema).min(1), inverse: z.boolean().optional() });
const selectSchema = excludeSchema.extend({ keepReward: z.boolean().optional(), keepDone: z.boolean().optional() });

/** Drops keys, which need not exist. Episodes end as before, even if their flags are dropped. */
export class Exclude extends Transform<ExcludeOptions> {
  constructor(options: ExcludeOptions) {
    super(parseOptions("Exclude", excludeSchema, options));
    this.options.keys.forEach(pathOf);
  }

  override get runs(): Runs {
    return this.options.inverse ? "live" : "both";
  }

  bind({ inputs, outputs }: Layer): TransformHooks[] {
    const { keys, inverse } = this.options;
    const placed = keys.flatMap((key) => inputs.placesOf(key).map((place) => [...place, ...pathOf(key)]));
    if (inverse) return dropActions(inputs, (path) => isAmong(path, placed));
    for (const key of keys) outputs.remove(key);
    return [];
  }

  /** Drops the keys at the root too, where a policy's own, such as `log_prob`, lie. */
  override apply(batch: TensorDict): TensorDict {
    if (this.options.inverse) return super.apply(batch);
    checkBatch(this.name, batch);
    const paths = batch.leaves().map(([path]) => path);
    return batch.select(...paths.filter((path) => !isNamed(path, this.options.keys)));
  }
}

/** Drops every key but these, the reward and the end flags. */
export class Select extends Transform<SelectOptions> {
  constructor(options: SelectOptions) {
    super(parseOptions("Select", selectSchema, options));
  }

  override get runs(): Runs {
    return this.options.inverse ? "live" : "both";
  }

  bind({ inputs, outputs }: Layer): TransformHooks[] {
    const { keys, inverse, keepReward = true, keepDone = true } = this.options;
    const side = inverse ? inputs : outputs;
    const kept = keys
      .filter((key) => isAction(side, pathOf(key)) === (side === inputs))
      .flatMap((key) => side.placesOf(key).flatMap((place) => side.leaves([...place, ...pathOf(key)])));
    if (inverse) return dropActions(inputs, (path) => !isAmong(path, kept));
    kept.push(...outputs.groups.flatMap((group) => GROUP_KEYS.map((key) => [group, key])));
    if (keepReward) kept.push(["reward"]);
    if (keepDone) kept.push(["terminated"], ["truncated"], ["done"]);
    for (const [path] of leavesOf(outputs.spec)) if (!isAmong(path, kept)) outputs.remove(path);
    return [];
  }
}

function dropActions(inputs: Side, drops: (path: Path) => boolean): TransformHooks[] {
  const dropped = actionLeaves(inputs).filter(drops);
  return dropped.map((path) => {
    const { data, spec } = inputs.read(path);
    const { size } = spec;
    const idle = spec.project(spec.zero()).data;
    inputs.remove(path);
    return {
      beforeStep(copies) {
        for (const i of copies) for (let k = 0; k < size; k++) data[i * size + k] = idle[k];
      },
    };
  });
}

function isAmong(path: Path, keys: readonly Key[]): boolean {
  return keys.some((key) => isUnder(path, pathOf(key)));
}
