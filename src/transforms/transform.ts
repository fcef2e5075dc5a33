import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import type { Env } from "../envs/env.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import { type TransformHooks, type Layer, liveOnly } from "./layer.js";
import { playBack } from "./playback.js";

/** A transform as data. The name of a user's own is the path of the module whose default export is its class. */
export interface TransformConfig {
  name: string;
  options?: object;
}

/** Where a transform works: in an environment's pipeline, on stored batches, or both. */
export type Runs = "live" | "stored" | "both";

const parents = new WeakMap<Transform, Env>();

/**
 * A change to what an environment shows or takes, and to its specs with it.
 *
 * Per-copy state belongs to what {@link bind} returns, so one transform can serve several environments.
 */
export abstract class Transform<Options extends object = object> {
  constructor(readonly options: Options = {} as Options) {}

  /** The name in messages, prints and configs. By default, that of the class. */
  get name(): string {
    return this.constructor.name;
  }

  get runs(): Runs {
    return "both";
  }

  /** The environment as it is just before this transform, in the pipeline that it joined last. */
  get parent(): Env | undefined {
    return parents.get(this);
  }

  /** Finds its buffers in `layer`, once, and returns what to do with them at each step and reset. */
  abstract bind(layer: Layer): TransformHooks | TransformHooks[];

  /**
   * What a pipeline with this transform would have recorded in place of `batch`, which is left as it is. A transform
   * that remembers earlier steps needs a dimension named "time", and takes its first step for the start of an episode.
   */
  apply(batch: TensorDict): TensorDict {
    if (this.runs === "live") throw liveOnly(this.name);
    return playBack(this.name, (layer) => this.bind(layer), batch);
  }

  toJSON(): TransformConfig {
    return { name: this.name, options: this.options };
  }

  toString(): string {
    const given = Object.entries(this.options).filter(([, value]) => value !== undefined);
    return `${this.name}(${given.map(([name, value]) => `${name}: ${show(value)}`).join(", ")})`;
  }

  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.toString();
  }
}

export function setParent(transform: Transform, parent: Env | undefined): void {
  if (parent) parents.set(transform, parent);
  else parents.delete(transform);
}

export function checkTransform(where: string, value: unknown): asserts value is Transform {
  if (value instanceof Transform) return;
  throw new InputError(`${where}: expected a transform, such as new StepCounter(), but got ${show(value)}.`);
}
