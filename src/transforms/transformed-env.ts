import type { Copies } from "../envs/copies.js";
import { Env, checkEnvArgument } from "../envs/env.js";
import type { ResetHints, Stage } from "../envs/stage.js";
import type { Store } from "../envs/store.js";
import { Compose, flatten, formatList, markInstalled } from "./compose.js";
import { type Bound, Layer } from "./layer.js";
import { type Transform, setParent } from "./transform.js";

/** A transform in a pipeline, with the state of all up to it. */
interface Joint extends Bound {
  readonly transform: Transform;
  readonly parent: Env;
  readonly store: Store;
}

/** An environment seen through a list of transforms. The first is nearest to the environment. */
export class TransformedEnv extends Env {
  #joints: readonly Joint[] = [];
  #pipeline: Stage;

  constructor(
    readonly base: Env,
    transforms: readonly Transform[] = [],
  ) {
    checkEnvArgument("TransformedEnv", base);
    super(base);
    this.#pipeline = base.stage;
    this.#change(flatten(this.id, transforms), transforms);
  }

  /** Index and slice it as any array. {@link append}, {@link insert} and {@link remove} change it. */
  get transforms(): readonly Transform[] {
    return Object.freeze(this.#joints.map(({ transform }) => transform));
  }

  /** Adds a transform at the outer end. After any change, the environment needs a reset. */
  append(transform: Transform): this {
    return this.insert(this.#joints.length, transform);
  }

  /** Puts `transform` before the one at `position`. */
  insert(position: number, transform: Transform): this {
    return this.#change([...new Compose(this.transforms).insert(position, transform)], [transform]);
  }

  /** Takes out a transform, or the one at a position. */
  remove(which: Transform | number): this {
    return this.#change([...new Compose(this.transforms).remove(which)], []);
  }

  override close(): void {
    for (const joint of this.#joints.toReversed()) joint.close();
    this.base.close();
  }

  override toString(): string {
    return `${super.toString()} through${formatList(this.transforms)}`;
  }

  protected resetCopies(copies: Copies, options: ResetHints): void {
    this.#pipeline.reset(copies, options);
  }

  protected stepCopies(copies: Copies): void {
    this.#pipeline.step(copies);
  }

  /** Binds the transforms from the first that differs. If one of them fails, nothing changes. */
  #change(transforms: readonly Transform[], given: readonly Transform[]): this {
    const old = this.#joints;
    let same = 0;
    while (same < old.length && old[same].transform === transforms[same]) same++;
    const joints = old.slice(0, same);
    try {
      for (const transform of transforms.slice(same)) joints.push(this.#join(transform, joints));
    } catch (error) {
      for (const joint of joints.slice(same)) joint.close();
      throw error;
    }
    for (const joint of old.slice(same)) {
      joint.close();
      if (joint.transform.parent === joint.parent) setParent(joint.transform, undefined);
    }
    for (const { transform, parent } of joints.slice(same)) setParent(transform, parent);
    markInstalled(given);
    return this.#show(joints);
  }

  #join(transform: Transform, before: readonly Joint[]): Joint {
    const inner = before.at(-1) ?? this.base;
    const parent = before.length > 0 ? new TransformedEnv(this.base).#show([...before]) : this.base;
    const store = inner.store.extend();
    const layer = new Layer(transform.name, inner.stage, store, parent);
    return { ...layer.finish(transform.bind(layer)), transform, parent, store };
  }

  #show(joints: readonly Joint[]): this {
    const { stage, store } = joints.at(-1) ?? this.base;
    this.#joints = joints;
    this.#pipeline = stage;
    this.connect(this.base, stage.port, store.extend());
    return this;
  }
}
