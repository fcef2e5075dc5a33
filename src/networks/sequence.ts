import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { show } from "../checks/words.js";
import type { Act, PolicyContext } from "../envs/policy.js";
import { type Key, formatKey, isUnder, missingKey, pathOf } from "../tensordict/key.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import type { ModulePass } from "./module-pass.js";
import { type KeyedModule, Module, keySchema, normalKeys, tensorsAt } from "./module.js";
import type { Parameters } from "./parameters.js";

const sequenceOptions = z.strictObject({ skipMissing: z.boolean().default(false) });

/** With `skipMissing`, a module that lacks one of its in keys is passed over. */
export type SequenceOptions = z.input<typeof sequenceOptions>;

const keys = z.array(keySchema).readonly().optional();
const selectOptions = z.strictObject({ inKeys: keys, outKeys: keys });

/** The keys that will be given, and those that are wanted. */
export type SequenceSelection = z.input<typeof selectOptions>;

interface Step {
  readonly module: KeyedModule;
  readonly optional: boolean;
}

/** Modules in turn, each of which may read what earlier ones wrote. A sequence among them adds its own modules. */
export class Sequence extends Module {
  /** @internal */
  readonly name = "Sequence";
  private steps: readonly Step[];

  constructor(modules: readonly KeyedModule[], options?: SequenceOptions) {
    super();
    const { skipMissing } = parseOptions(this.name, sequenceOptions, options);
    checkModules(modules);
    this.steps = modules
      .flatMap((module) => (module instanceof Sequence ? module.steps : { module, optional: false }))
      .map(({ module, optional }) => ({ module, optional: optional || skipMissing }));
  }

  get modules(): readonly KeyedModule[] {
    return this.steps.map(({ module }) => module);
  }

  /** The keys that a module reads before any has written them. */
  get inKeys(): readonly Key[] {
    const written: Key[] = [];
    const read: Key[] = [];
    for (const { inKeys, outKeys } of this.modules) {
      read.push(...inKeys.filter((key) => !meets(key, written)));
      written.push(...outKeys);
    }
    return normalKeys(read);
  }

  get outKeys(): readonly Key[] {
    return normalKeys(this.modules.flatMap(({ outKeys }) => outKeys));
  }

  get parameters(): readonly Parameters[] {
    return [...new Set(this.modules.flatMap((module) => (module instanceof Module ? module.parameters : [])))];
  }

  /**
   * The modules that can run on `inKeys`, without making one of those anew, and are needed for `outKeys`. They are
   * shared, weights and all.
   */
  select(options: SequenceSelection): Sequence {
    const where = "Sequence.select";
    const { inKeys, outKeys } = parseOptions(where, selectOptions, options);
    const part = new Sequence([]);
    part.steps = this.steps;
    if (inKeys) {
      const known = [...inKeys];
      part.steps = part.steps.filter(({ module }) => {
        const remakes = module.outKeys.some((key) => meets(key, inKeys) && !meets(key, module.inKeys));
        const canRun = !remakes && module.inKeys.every((key) => meets(key, known));
        if (canRun) known.push(...module.outKeys);
        return canRun;
      });
      if (part.steps.length === 0) {
        const [given, read] = [inKeys, normalKeys(this.modules.flatMap((module) => module.inKeys))].map(
          (list) => list.map(formatKey).join(", ") || "nothing",
        );
        throw new InputError(`${where}: no module can run on ${given}. They read: ${read}.`);
      }
    }
    if (outKeys) {
      const missing = outKeys.find((key) => !meets(key, part.outKeys));
      if (missing !== undefined) throw missingKey(where, missing, part.outKeys.map(pathOf));
      part.steps = neededFor(outKeys, part.steps);
    }
    return part;
  }

  /** @internal */
  attach(context: PolicyContext, bound: KeyedModule[]): Act {
    const acts: Act[] = [];
    for (const module of this.runnable(context.td)) {
      if (module instanceof Module) acts.push(module.attach(context, bound));
      else {
        for (const key of module.inKeys) tensorsAt(context.td, key, context.where);
        acts.push(module.bind(context));
        bound.push(module);
      }
    }
    return (copies) => {
      for (const act of acts) act(copies);
    };
  }

  /** @internal */
  run(pass: ModulePass): void {
    for (const module of this.runnable(pass.td)) {
      if (module instanceof Module) module.run(pass);
      else {
        const inputs = module.inKeys.flatMap((key) => tensorsAt(pass.td, key, pass.where));
        pass.act(module.outKeys, inputs, (context) => module.bind(context));
      }
    }
  }

  /** Lazy, as each module adds keys to `td` for those after it. */
  private *runnable(td: TensorDict): Generator<KeyedModule> {
    for (const { module, optional } of this.steps) {
      if (!optional || module.inKeys.every((key) => td.has(key))) yield module;
    }
  }
}

function neededFor(outKeys: readonly Key[], steps: readonly Step[]): Step[] {
  const wanted = [...outKeys];
  const needed: Step[] = [];
  for (const step of [...steps].reverse()) {
    const { inKeys, outKeys } = step.module;
    if (!outKeys.some((key) => meets(key, wanted))) continue;
    needed.unshift(step);
    // The mask is optional, and so no in key, but an action depends on it.
    wanted.push(...inKeys, ...(meets("action", outKeys) ? ["action_mask"] : []));
  }
  return needed;
}

/** Whether `key` is one of `others`, lies under one, or holds one. */
function meets(key: Key, others: readonly Key[]): boolean {
  const path = pathOf(key);
  return others.map(pathOf).some((other) => isUnder(path, other) || isUnder(other, path));
}

function checkModules(modules: unknown): void {
  if (!Array.isArray(modules)) throw new InputError(`Sequence: needs an array of modules, but got ${show(modules)}.`);
  for (const [i, module] of (modules as (Partial<KeyedModule> | undefined)[]).entries()) {
    if (Array.isArray(module?.inKeys) && Array.isArray(module.outKeys) && typeof module.bind === "function") continue;
    throw new InputError(
      `Sequence: item ${i} must have inKeys, outKeys and bind, but got ${show(module)}. Wrap it in a NetworkModule, FunctionModule or ActionModule.`,
    );
  }
}
