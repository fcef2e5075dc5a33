import { count, parseOptions } from "../../checks/options.js";
import { type Copies, CopyPicker } from "../../envs/copies.js";
import { spec } from "../../specs/spec.js";
import { MaskedChoices } from "../actions/choices.js";
import { type KeyOptions, keyOptions, keyPairs } from "../keys.js";
import type { TransformHooks, Layer } from "../layer.js";
import { type Runs, Transform } from "../transform.js";

export interface FrameSkipOptions extends KeyOptions {
  /** How many of the environment's steps an action lasts. */
  n: number;
}

const schema = keyOptions.extend({ n: count });

/** Repeats each action, and sums the rewards. A copy stops early if its episode ends, or its mask forbids the action. */
export class FrameSkip extends Transform<FrameSkipOptions> {
  constructor(options: FrameSkipOptions) {
    super(parseOptions("FrameSkip", schema, options));
  }

  override get runs(): Runs {
    return "live";
  }

  bind(layer: Layer): TransformHooks {
    const { n } = this.options;
    const { outputs, numEnvs } = layer;
    const sums = keyPairs(outputs, this.options, "reward").map(([inKey, outKey]) => {
      const { data: reward, spec: from } = outputs.read(inKey);
      const shown = outputs.write(outKey, spec.box({ shape: from.shape }));
      return { reward, shown, size: from.size, total: new Float64Array(shown.length) };
    });
    const add = (copies: Copies): void => {
      for (const { reward, shown, size, total } of sums)
        for (const i of copies) for (let at = i * size; at < (i + 1) * size; at++) shown[at] = total[at] += reward[at];
    };
    const clear = (copies: Copies): void => {
      for (const { shown, size, total } of sums)
        for (const i of copies) for (let at = i * size; at < (i + 1) * size; at++) shown[at] = total[at] = 0;
    };
    const { done } = layer.signals;
    const roles = outputs.groups.length > 0 ? watchRoles(layer) : undefined;
    const masked = roles ?? MaskedChoices.before(layer);
    const stopped = masked ? new Uint8Array(numEnvs) : done;
    const picker = new CopyPicker();
    return {
      beforeStep: roles?.note,
      afterStep(copies) {
        clear(copies);
        add(copies);
        for (let frame = 1, going = copies; frame < n; frame++) {
          if (masked) for (const i of going) stopped[i] = done[i] || !masked.allows(i) ? 1 : 0;
          going = picker.pick(going, stopped, false);
          if (going.length === 0) break;
          layer.step(going);
          add(going);
        }
      },
      afterReset: clear,
    };
  }
}

/** Several agents' actions may be repeated for as long as the same agents act, among the same choices. */
function watchRoles({ outputs }: Layer): { note: (copies: Copies) => void; allows: (copy: number) => boolean } {
  const masks = outputs.groups
    .flatMap((group) => ["mask", "action_mask"].map((key) => [group, key]))
    .filter((key) => outputs.spec.has(key))
    .map((key) => outputs.read(key))
    .map(({ spec: { size }, data }) => ({ size, data, noted: data.slice() }));
  return {
    note() {
      for (const { data, noted } of masks) noted.set(data);
    },
    allows(copy) {
      for (const { size, data, noted } of masks)
        for (let at = copy * size; at < (copy + 1) * size; at++) if (data[at] !== noted[at]) return false;
      return true;
    },
  };
}
