import type { Hooks, Layer } from "./layer.js";

/** A transform as data. The name of a user's own is the path of the module whose default export is its class. */
export interface TransformConfig {
  name: string;
  options?: object;
}

/**
 * A change to what an environment shows or takes, and to its specs with it.
 *
 * A transform holds only its options. Per-copy state belongs to what {@link bind} returns, so one transform can serve
 * several environments.
 */
export abstract class Transform<Options extends object = object> {
  constructor(readonly options: Options = {} as Options) {}

  /** The name in messages, prints and configs. By default, that of the class. */
  get name(): string {
    return this.constructor.name;
  }

  /** Finds its buffers in `layer`, once, and returns what to do with them at each step and reset. */
  abstract bind(layer: Layer): Hooks;

  toJSON(): TransformConfig {
    return { name: this.name, options: this.options };
  }
}
