import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { parseOptions, seed } from "../checks/options.js";
import { show } from "../checks/words.js";
import type { Act, PolicyContext, PolicyModule } from "../envs/policy.js";
import { Streams } from "../random/streams.js";
import { type Spec, isSpec } from "../specs/composite.js";
import { type Key, formatKey, missingKey, pathOf, pathsOf } from "../tensordict/key.js";
import { sameShape } from "../tensordict/shape.js";
import { Tensor, describe } from "../tensordict/tensor.js";
import { type Entries, type Entry, TensorDict, checkTensorDict, isPlainObject } from "../tensordict/tensordict.js";
import { ModulePass } from "./module-pass.js";
import type { Parameters } from "./parameters.js";

/** What can be part of a sequence: a module, an exploration, or a policy module of your own that names its keys. */
export interface KeyedModule extends PolicyModule {
  readonly inKeys: readonly Key[];
  readonly outKeys: readonly Key[];
}

export const keySchema = z.union([z.string(), z.array(z.string()).readonly()], { error: "must be a key" });
export const specSchema = z.custom<Spec>(isSpec, { error: "must be a spec" });

const applyOptions = z.strictObject({
  greedy: z.boolean().default(true),
  seed: seed.optional(),
  actionSpec: specSchema.optional(),
});

/**
 * Unless `greedy` is false nothing is sampled; without a `seed`, each call then draws afresh.
 * `actionSpec` serves explorations that follow no {@link ActionModule}.
 */
export type ApplyOptions = z.input<typeof applyOptions>;

/** Reads its `inKeys` and writes its `outKeys`: on any TensorDict through {@link apply}, or live as a policy. */
export abstract class Module implements KeyedModule {
  abstract readonly inKeys: readonly Key[];
  abstract readonly outKeys: readonly Key[];
  /** What an optimiser should train. */
  abstract readonly parameters: readonly Parameters[];
  /** @internal Opens error messages. */
  abstract readonly name: string;
  private readonly passes = new WeakMap<TensorDict, ModulePass>();
  private calls = 0;

  get revision(): number {
    return this.parameters.reduce((sum, { steps }) => sum + steps, 0);
  }

  /** A TensorDict with the out keys beside those of `td`, whose tensors it shares. `td` stays as it is. */
  apply(td: TensorDict, options?: ApplyOptions): TensorDict {
    const where = `${this.name}.apply`;
    const { greedy, seed = `call ${this.calls++}`, actionSpec } = parseOptions(where, applyOptions, options);
    const result = checkTensorDict(where, td).exclude();
    const pass = new ModulePass(result, where, greedy, (rows) => new Streams(seed, "action", rows), actionSpec);
    this.run(pass);
    this.passes.set(result, pass);
    return result;
  }

  /**
   * Takes a loss's gradients with respect to some out keys of `result`, and adds those with respect to the weights to
   * the networks' `parameters.gradients`. Neither the weights nor the tensors may have changed since {@link apply}.
   *
   * @param result - What `apply` returned.
   */
  backward(result: TensorDict, gradients: TensorDict | Entries): void {
    const where = `${this.name}.backward`;
    const pass = this.passes.get(result);
    if (!pass)
      throw new InputError(`${where}: the first argument must be the very TensorDict that its apply returned.`);
    const given = isPlainObject(gradients) ? new TensorDict(gradients) : checkTensorDict(where, gradients);
    pass.backward(where, given);
  }

  bind(context: PolicyContext): Act {
    const written: KeyedModule[] = [];
    const act = this.attach(context, written);
    const hasAction = (keys: readonly Key[]): boolean => keys.some((key) => pathOf(key)[0] === "action");
    if (written.some(({ inKeys, outKeys }) => hasAction(outKeys) && !hasAction(inKeys))) return act;
    const keys = written.flatMap(({ outKeys }) => outKeys.map(formatKey)).join(", ") || "nothing";
    throw new InputError(
      `${context.where}: a policy must choose "action", but this ${this.name} writes ${keys}. Add an ActionModule.`,
    );
  }

  /** @internal Binds as a part of a policy, and adds the modules that will act to `bound`. */
  abstract attach(context: PolicyContext, bound: KeyedModule[]): Act;

  /** @internal Writes the out keys of a stored batch. */
  abstract run(pass: ModulePass): void;
}

/** Keys in one spelling, so that they can be compared. */
export function normalKeys(keys: readonly Key[]): Key[] {
  const spelt = keys.map((key) => formatKey(pathOf(key)));
  return [...new Set(spelt)].map((key) => JSON.parse(key) as Key);
}

/** The tensor under `key`, or all those under it if it is nested. */
export function tensorsAt(td: TensorDict, key: Key, where: string): Tensor[] {
  if (!td.has(key)) throw missingKey(where, key, pathsOf(td.leaves()));
  const entry = td.get<Entry>(key);
  return entry instanceof Tensor ? [entry] : entry.leaves().map(([, leaf]) => leaf);
}

/** Where a policy writes `key`: the environment's own buffer for what it reads, and otherwise `fresh`. */
export function liveOutput({ td, where }: PolicyContext, key: Key, fresh: Tensor): Tensor {
  if (!["action", "next"].includes(pathOf(key)[0]) || !td.has(key)) return td.set(key, fresh).get(key);
  const held = td.get<Entry>(key);
  if (held instanceof Tensor && held.dtype === fresh.dtype && sameShape(held.shape, fresh.shape)) return held;
  const wanted = held instanceof Tensor ? describe(held) : `nested, with ${show(held.keys())}`;
  throw new InputError(`${where}: ${formatKey(key)} must be ${wanted}, but the module writes ${describe(fresh)}.`);
}
