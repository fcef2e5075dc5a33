import * as z from "zod";
import { InputError } from "../../checks/errors.js";
import { callback, interval, parseOptions } from "../../checks/options.js";
import { show } from "../../checks/words.js";
import { clamp } from "../../envs/classic/math.js";
import type { Param } from "../../envs/params.js";
import type { Rng } from "../../random/streams.js";
import { spec } from "../../specs/spec.js";
import { isPlainObject } from "../../tensordict/tensordict.js";
import type { TransformHooks, Layer } from "../layer.js";
import { type Runs, Transform } from "../transform.js";
import { type Bounds, type Context, type ContextSet, FeatureSpace, MOST_CONTEXTS, fault } from "./context-set.js";
import { type ViewOptions, showContext, viewShape } from "./view.js";

/** Picks the context of a copy's next episode, by its position in the set. */
export type ContextSelector = (choice: {
  /** The number of contexts. */
  count: number;
  /** The copy's number in the whole batch, and how many episodes it has begun. */
  copy: number;
  episode: number;
  /** Its last context, or -1. */
  previous: number;
  rng: Rng;
}) => number;

export interface ContextualOptions extends ViewOptions {
  contexts: ContextSet;
  /** By default "round-robin": copy i starts with context i, and takes the next at each reset. */
  selector?: "round-robin" | "random" | ContextSelector;
  /** The values of features that a context leaves out. By default, the environment's parameters. */
  defaults?: Context;
  /** In place of the environment's own bounds for these features. */
  bounds?: Bounds;
  /** The deviation of Gaussian noise on each episode's values, as a share of the value. By default 0. */
  noise?: number;
}

const sizeOf = (set: unknown): number =>
  Array.isArray(set) ? set.length : isPlainObject(set) ? Object.keys(set).length : 0;

const schema = z.strictObject({
  contexts: z.custom<ContextSet>((set) => sizeOf(set) >= 1 && sizeOf(set) <= MOST_CONTEXTS, {
    error: `must be a list of 1 to ${MOST_CONTEXTS} contexts, such as [{ length: 0.4 }] or await loadContexts(path)`,
  }),
  selector: z
    .union([z.enum(["round-robin", "random"]), callback<ContextSelector>()], {
      error: 'must be "round-robin", "random" or a function',
    })
    .optional(),
  defaults: z.record(z.string(), z.custom<Param>()).optional(),
  bounds: z.record(z.string(), interval).optional(),
  noise: z.number().min(0).optional(),
  ...viewShape,
});

/** Gives each copy a context, a set of values for the environment's parameters, which changes at that copy's resets. */
export class Contextual extends Transform<ContextualOptions> {
  constructor(options: ContextualOptions) {
    super(parseOptions("Contextual", schema, options));
  }

  override get runs(): Runs {
    return "live";
  }

  bind(layer: Layer): TransformHooks[] {
    const { id, core } = layer.parent;
    const { params = {}, contextBounds = {} } = core.description;
    const { bounds = {}, noise = 0 } = this.options;
    const space = new FeatureSpace(id, params, contextBounds, bounds);
    const contexts = space.checkAll(this.options.contexts);
    const defaults = space.check('"defaults"', this.options.defaults ?? {});
    const varying = new Set<string>();
    for (const context of contexts) for (const name of context.keys()) varying.add(name);
    const names = Object.keys(params).filter((name) => varying.has(name) || defaults.has(name));

    /** What a feature is where a context leaves it out. */
    function defaultOf(name: string): Param {
      const own = Array.from(core.params.own(name));
      if (defaults.has(name) || own.every((value) => value === own[0])) return defaults.get(name) ?? own[0];
      throw fault(show(name), 'the copies have different values, so it has no default. Give one in "defaults".');
    }
    const valuesOf = (name: string): Param[] => {
      const usual = contexts.every((context) => context.has(name)) ? NaN : defaultOf(name);
      return contexts.map((context) => context.get(name) ?? usual);
    };
    const view = showContext(layer, this.options, { space, defaultOf, valuesOf });
    const tables = names.map(valuesOf);
    const ids = layer.outputs.write("context_id", spec.box({ low: 0, high: contexts.length - 1, dtype: "int32" }));
    const select = this.selector(layer, contexts.length, ids);
    const { random } = layer;

    // Nothing may throw from here on, or the loans would stay open.
    const features = names.map((name, k): TransformHooks => {
      const { column, giveBack } = core.params.lend(name);
      const values = tables[k];
      const [low, high] = space.boundsOf(name);
      const isNoisy = noise > 0 && varying.has(name) && column instanceof Float64Array;
      const noisy = (value: number, i: number): number => clamp(value * (1 + noise * random.normal(i)), low, high);
      return {
        beforeReset(copies) {
          for (const i of copies) column[i] = isNoisy ? noisy(values[ids[i]] as number, i) : values[ids[i]];
        },
        close: giveBack,
      };
    });
    return [select, ...features, ...view];
  }

  private selector(layer: Layer, count: number, ids: Int32Array): TransformHooks {
    const { selector = "round-robin" } = this.options;
    const { random } = layer;
    const { firstCopy } = layer.parent.core;
    const episodes = layer.allocate("episodes");
    layer.onReseed((copies) => {
      for (const i of copies) episodes[i] = 0;
    });
    function choose(i: number): number {
      const [copy, episode] = [firstCopy + i, episodes[i]];
      if (selector === "round-robin") return (copy + episode) % count;
      if (selector === "random") return random.integer(i, count);
      const id = selector({ count, copy, episode, previous: episode > 0 ? ids[i] : -1, rng: () => random.next(i) });
      if (Number.isInteger(id) && id >= 0 && id < count) return id;
      throw new InputError(
        `Contextual: the selector must return a whole number from 0 to ${count - 1}, but copy ${copy} has ${show(id)}.`,
      );
    }
    return {
      beforeReset(copies) {
        for (const i of copies) {
          ids[i] = choose(i);
          episodes[i]++;
        }
      },
    };
  }
}
