import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import type { Copies } from "../envs/copies.js";
import { Env } from "../envs/env.js";
import type { ResetHints, Stage } from "../envs/stage.js";
import { Layer } from "./layer.js";
import { Transform } from "./transform.js";

/** An environment seen through a list of transforms. The first is nearest to the environment. */
export class TransformedEnv extends Env {
  readonly transforms: readonly Transform[];
  private readonly pipeline: Stage;

  constructor(
    readonly base: Env,
    transforms: readonly Transform[],
  ) {
    super(base);
    this.transforms = [...transforms];
    let { stage, store } = base;
    for (const transform of transforms) {
      if (!(transform instanceof Transform)) {
        throw new InputError(
          `${this.id}: expected a transform, such as new StepCounter(), but got ${show(transform)}.`,
        );
      }
      store = store.extend();
      const layer = new Layer(transform.name, stage, store);
      stage = layer.finish(transform.bind(layer));
    }
    this.pipeline = stage;
    this.connect(base, stage.port, store.extend());
  }

  override close(): void {
    this.base.close();
  }

  protected resetCopies(copies: Copies, options: ResetHints): void {
    this.pipeline.reset(copies, options);
  }

  protected stepCopies(copies: Copies): void {
    this.pipeline.step(copies);
  }
}
