import * as z from "zod";
import { InputError, LockstepError } from "../../checks/errors.js";
import { count, parseOptions } from "../../checks/options.js";
import { show } from "../../checks/words.js";
import { type Copies, CopyPicker } from "../../envs/copies.js";
import { type Act, bindPolicy } from "../../envs/policy.js";
import type { ResetHints } from "../../envs/stage.js";
import { leavesOf } from "../../specs/composite.js";
import { plainWriter } from "../../specs/plain.js";
import { formatKey } from "../../tensordict/key.js";
import type { Entry } from "../../tensordict/tensordict.js";
import { MaskedChoices } from "../actions/choices.js";
import type { TransformHooks, Layer } from "../layer.js";
import { type Runs, Transform } from "../transform.js";

export interface NoopResetOptions {
  /** The most no-ops after a reset. By default 30. */
  noops?: number;
  /** Whether each reset of each copy draws a number from 1 to `noops` (the default), or takes all of them. */
  random?: boolean;
  /** One copy's action as plain data, or "random". By default, the allowed action that is nearest to 0. */
  action?: number | boolean | object | "random";
}

const schema = z.strictObject({
  noops: count.max(1e6).optional(),
  random: z.boolean().optional(),
  action: z
    .custom<NoopResetOptions["action"]>((action) => action === "random" || typeof action !== "string", {
      error: 'must be an action, or "random"',
    })
    .optional(),
});

/** Enough that a copy which survives only 1 draw in 30 fails once in 10^14 resets. */
const MOST_TRIES = 1000;

/** Starts each episode with some steps that the policy does not see. A copy that ends during them starts again. */
export class NoopReset extends Transform<NoopResetOptions> {
  constructor(options?: NoopResetOptions) {
    super(parseOptions("NoopReset", schema, options));
  }

  override get runs(): Runs {
    return "live";
  }

  bind(layer: Layer): TransformHooks[] {
    const { inputs } = layer;
    const play = noopPlayer(layer, this.options);
    // The no-ops go through the buffers that later stages and policies write their actions to.
    const actions = inputs.leaves("action").map((path) => inputs.read(path).data);
    const saved = actions.map((data) => data.slice());
    const afterReset: TransformHooks["afterReset"] = (copies, hints) => {
      for (let k = 0; k < actions.length; k++) saved[k].set(actions[k]);
      try {
        play(copies, hints);
      } finally {
        for (let k = 0; k < actions.length; k++) actions[k].set(saved[k]);
      }
    };
    return [{ afterReset }, ownReward(layer)];
  }
}

function noopPlayer(layer: Layer, options: NoopResetOptions): (copies: Copies, hints: ResetHints) => void {
  const { noops = 30, random: drawn = true } = options;
  const { numEnvs, random } = layer;
  const { done } = layer.signals;
  const act = noopWriter(layer, options.action);
  const [left, tries] = [new Int32Array(numEnvs), new Int32Array(numEnvs)];
  const waiting = new Uint8Array(numEnvs);
  const [going, ending] = [new CopyPicker(), new CopyPicker()];
  const draw = (copy: number): number => (drawn ? 1 + random.integer(copy, noops) : noops);
  return (copies, hints) => {
    for (const i of copies) {
      left[i] = draw(i);
      tries[i] = 0;
    }
    for (let active = copies; active.length > 0; active = going.pick(active, waiting)) {
      act(active);
      layer.step(active);
      for (const i of active) {
        if (done[i] && ++tries[i] >= MOST_TRIES) {
          throw new LockstepError(
            `NoopReset: the episode of copy ${i} ended during its no-ops ${MOST_TRIES} times in a row. ` +
              `Lower "noops" (${noops}), or choose another "action".`,
          );
        }
        left[i] = done[i] ? draw(i) : left[i] - 1;
        waiting[i] = left[i] > 0 ? 1 : 0;
      }
      const ended = ending.pick(active, done);
      if (ended.length > 0) layer.reset(ended, hints);
    }
  };
}

/** The function that writes the no-op into the inputs of the stage before. */
function noopWriter(layer: Layer, given: NoopResetOptions["action"]): Act {
  const { where, inputs, random } = layer;
  if (given === "random") return bindPolicy(undefined, layer.parent.stage.port, { where, random, greedy: false }).act;
  const actionSpec = inputs.spec.get("action");
  const zero = inputs.spec.zero([1]);
  const noop = given === undefined ? inputs.spec.project(zero) : zero;
  if (given !== undefined)
    plainWriter(actionSpec, noop.get<Entry>("action"), `${where}: the options`, ["action"])(0, given);
  for (const [path, leaf] of leavesOf(actionSpec, ["action"])) {
    if (leaf.contains(noop.get(path))) continue;
    throw new InputError(`${where}: ${formatKey(path)} must be ${String(leaf)}, but the no-op is ${show(given)}.`);
  }
  const leaves = inputs.leaves("action").map((path) => ({ row: noop.get(path).data, data: inputs.read(path).data }));
  const masked = MaskedChoices.before(layer);
  return (copies) => {
    for (const { row, data } of leaves)
      for (const i of copies) for (let k = 0; k < row.length; k++) data[i * row.length + k] = row[k];
    if (!masked) return;
    for (const i of copies) {
      if (masked.allows(i)) continue;
      if (given !== undefined) throw new InputError(`${where}: ${masked.describe(i)}. Leave out "action".`);
      masked.correct(i);
    }
  };
}

/** A layer clears a reward of its own at each reset, where the stage before still shows that of the last no-op. */
function ownReward({ outputs, signals: { reward } }: Layer): TransformHooks {
  if (!outputs.spec.has("reward")) return {};
  const shown = outputs.write("reward", outputs.read("reward").spec);
  return {
    afterStep(copies) {
      for (const i of copies) shown[i] = reward[i];
    },
  };
}
