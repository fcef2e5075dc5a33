import * as z from "zod";
import { InputError, LockstepError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { show } from "../checks/words.js";
import { PolicyState } from "../envs/policy-state.js";
import type { Act, PolicyContext } from "../envs/policy.js";
import { Streams } from "../random/streams.js";
import { type Spec, leavesOf } from "../specs/composite.js";
import { firstNonFinite } from "../tensordict/dtype.js";
import { type Key, formatKey, pathsOf } from "../tensordict/key.js";
import { sizeOf } from "../tensordict/shape.js";
import { describe, zeros } from "../tensordict/tensor.js";
import { TensorDict } from "../tensordict/tensordict.js";
import type { Distribution, Head } from "./distribution.js";
import type { ModulePass } from "./module-pass.js";
import { type KeyedModule, Module, keySchema, normalKeys, specSchema, tensorsAt } from "./module.js";
import type { Parameters } from "./parameters.js";

const actionOptions = z.strictObject({ inKey: keySchema, actionSpec: specSchema });

/** `inKey` holds the network's outputs. */
export type ActionModuleOptions = z.input<typeof actionOptions>;

/** Turns a key of outputs into `action` and whatever else its head writes. It obeys `action_mask`, if there is one. */
export class ActionModule<H extends Head = Head> extends Module {
  readonly inKeys: readonly Key[];
  readonly outKeys: readonly Key[];
  readonly parameters: readonly Parameters[];
  /** @internal */
  readonly name = "ActionModule";
  private readonly actionSpec: Spec;

  constructor(
    readonly head: H,
    options: ActionModuleOptions,
  ) {
    super();
    if (typeof (head as Partial<Head> | undefined)?.sampler !== "function") {
      throw new InputError(`${this.name}: needs a head such as a Categorical, but got ${show(head)}.`);
    }
    const { inKey, actionSpec } = parseOptions(this.name, actionOptions, options);
    this.actionSpec = actionSpec;
    this.inKeys = normalKeys([inKey]);
    this.parameters = (head as Partial<Distribution>).parameters ?? [];
    // A head shows its keys by setting them when it binds.
    const td = this.withAction(new TensorDict({}, [1]));
    const context = { where: this.name, td, actionSpec, greedy: false, random: new Streams(0, "action") };
    head.sampler({ ...context, state: new PolicyState(1), groups: [] }, new Float32Array(head.size));
    this.outKeys = normalKeys(pathsOf(td.leaves()));
  }

  /** @internal */
  attach(context: PolicyContext, bound: KeyedModule[]): Act {
    const { td, where, actionSpec } = context;
    const { head, inKeys } = this;
    if (JSON.stringify(actionSpec) !== JSON.stringify(this.actionSpec)) {
      throw new InputError(
        `${where}: the action is a ${String(actionSpec)}, but the ActionModule was made for a ${String(this.actionSpec)}.`,
      );
    }
    const found = tensorsAt(td, inKeys[0], where);
    const outputs = found.length === 1 ? found[0] : undefined;
    if (outputs?.dtype !== "float32" || sizeOf(outputs.shape.slice(1)) !== head.size) {
      throw new InputError(
        `${where}: the head needs ${head.size} float32 values in each row of ${formatKey(inKeys[0])}, ` +
          `but got ${found.map(describe).join(", ") || "none"}.`,
      );
    }
    bound.push(this);
    const { data } = outputs;
    const choose = head.sampler(context, data as Float32Array);
    return (copies) => {
      const at = firstNonFinite(data);
      if (at >= 0) {
        throw new LockstepError(
          `${where}: ${formatKey(inKeys[0])} has ${data[at]} in row ${Math.floor(at / head.size)}. ` +
            'Look for NaN or huge values in the observation and the weights. To forbid an action, use "action_mask".',
        );
      }
      choose(copies);
    };
  }

  /** @internal */
  run(pass: ModulePass): void {
    pass.actionSpec = this.actionSpec;
    pass.act(this.outKeys, tensorsAt(pass.td, this.inKeys[0], pass.where), (context) => {
      this.withAction(context.td);
      return this.attach(context, []);
    });
  }

  private withAction(td: TensorDict): TensorDict {
    for (const [path, { shape, dtype }] of leavesOf(this.actionSpec, ["action"])) {
      td.set(path, zeros([...td.batchSize, ...shape], dtype));
    }
    return td;
  }
}
