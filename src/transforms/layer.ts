import { InputError } from "../checks/errors.js";
import type { Copies } from "../envs/copies.js";
import type { Env } from "../envs/env.js";
import { checkRunning } from "../envs/guard.js";
import { type ResetHints, SIGNAL_SPECS, type Signals, type Stage } from "../envs/stage.js";
import type { Store } from "../envs/store.js";
import type { Streams } from "../random/streams.js";
import type { LeafSpec } from "../specs/leaf.js";
import { type ArrayOf, type DType, deviceOf } from "../tensordict/dtype.js";
import { type Key, pathOf } from "../tensordict/key.js";
import type { Shape } from "../tensordict/shape.js";
import { type Tensor, describe, zeros } from "../tensordict/tensor.js";
import { checkGroupsKept, endAgentsWith } from "./group-signals.js";
import { Side } from "./side.js";

/** What a transform does. Each hook touches only the rows of `copies`. */
export interface TransformHooks {
  /** Fills the inputs of the stage before. */
  readonly beforeStep?: (copies: Copies) => void;
  /** Runs before the stage before is reset, so it can set the parameters of the coming episode. */
  readonly beforeReset?: (copies: Copies) => void;
  readonly afterStep?: (copies: Copies) => void;
  readonly afterReset?: (copies: Copies, hints: ResetHints) => void;
  /** Runs last, after both steps and resets. A transform with no other hook needs no episodes to run on stored rows. */
  readonly update?: (copies: Copies) => void;
  /** The environment is closed, or the transform leaves it. */
  readonly close?: () => void;
}

/** A transform in its place. */
export interface Bound {
  readonly stage: Stage;
  /** Whether a row depends on those before it in its episode. */
  readonly remembers: boolean;
  close(): void;
}

/**
 * A transform's place in a pipeline. It shows and takes all that the stage before it does, in the same buffers, until
 * the transform changes {@link outputs} or {@link inputs}.
 */
export class Layer {
  readonly numEnvs: number;
  /** What steps and resets write: `observation`, `reward` and the rest. Never write to a buffer of the stage before. */
  readonly outputs: Side;
  /** What a step reads: `action`. Whoever replaces an input fills that of the stage before in `beforeStep`. */
  readonly inputs: Side;
  #random?: Streams;

  /** @internal */
  constructor(
    /** Opens error messages: the transform's name. */
    readonly where: string,
    private readonly inner: Stage,
    private readonly store: Store,
    /** Absent on stored batches. */
    private readonly env?: Env,
  ) {
    const { numEnvs, output, outputSpec, input, inputSpec } = inner.port;
    const keeper = (side: string) => (key: Key, rows: Tensor) =>
      store.addRows([...this.scope, side, ...pathOf(key)], rows);
    this.numEnvs = numEnvs;
    this.outputs = new Side(where, output, outputSpec, keeper("output"));
    this.inputs = new Side(where, input, inputSpec, keeper("input"));
  }

  /** The reward and the end flags of the stage before, even where their keys are excluded. */
  get signals(): Signals {
    return this.inner.port.signals;
  }

  /** The environment as it is before this transform. */
  get parent(): Env {
    if (this.env) return this.env;
    throw liveOnly(this.where);
  }

  /** Whether `evaluate` is playing, so that running statistics must stay as they are. */
  get evaluating(): boolean {
    return this.env?.core.evaluating ?? false;
  }

  /** A random stream for each copy, which follows the environment's seed. */
  get random(): Streams {
    return (this.#random ??= this.store.addStreams(this.scope.join("/")));
  }

  /** Zeroed state of the given shape for each copy, which snapshots cover. Clear a copy's row in `afterReset`. */
  allocate<D extends DType = "float64">(name: string, shape: Shape = [], dtype: D = "float64" as D): ArrayOf[D] {
    return this.store.addRows([...this.scope, "state", name], zeros([this.numEnvs, ...shape], dtype)).data;
  }

  /** Makes snapshots cover a tensor that belongs to no one copy. */
  keep<T extends Tensor>(name: string, shared: T): T {
    return this.store.addShared([...this.scope, name], shared);
  }

  /** Has `listener` hear of each reset with a seed, before it happens. */
  onReseed(listener: (copies: Copies) => void): void {
    this.store.onReseed((_, copies) => listener(copies));
  }

  /** One more step of the stage before, on the inputs that it has. */
  step(copies: Copies): void {
    checkRunning(this.parent.id, this.inner.port, copies);
    this.inner.step(copies);
  }

  /** One more reset of the stage before. */
  reset(copies: Copies, hints: ResetHints): void {
    if (!this.env) throw liveOnly(this.where);
    this.inner.reset(copies, hints);
  }

  /**
   * The stage that runs `hooks` around the one before.
   *
   * @internal
   */
  finish(given: TransformHooks | readonly TransformHooks[] | undefined): Bound {
    const { inner, inputs, outputs } = this;
    const all = [given ?? []].flat();
    const hooks = <K extends keyof TransformHooks>(name: K) =>
      all.flatMap((one) => one[name] ?? []) as Required<TransformHooks>[K][];
    const [beforeStep, afterReset, closers] = [hooks("beforeStep"), hooks("afterReset"), hooks("close")];
    const beforeReset = hooks("beforeReset");
    const remembers = beforeStep.length + beforeReset.length + hooks("afterStep").length + afterReset.length > 0;
    const afterStep = [...hooks("afterStep"), ...hooks("update")];
    afterReset.push(...hooks("update"));
    if (inner.port.input.has("action") && !inputs.buffers.has("action")) {
      throw new InputError(`${this.where}: the environment must still take "action". Keep a part of it.`);
    }

    const { groups } = inner.port;
    checkGroupsKept(outputs, inputs, groups?.map(({ name }) => name) ?? []);

    const signals = this.ownSignals();
    const { reward, terminated, truncated, done } = signals;
    if (done !== this.signals.done) {
      afterStep.push((copies) => {
        for (const i of copies) done[i] = terminated[i] | truncated[i];
      });
      const followers = endAgentsWith(outputs, signals);
      afterStep.push(...followers);
      afterReset.push(clearer(done), ...followers);
    }
    for (const signal of [reward, terminated, truncated]) if (outputs.owns(signal)) afterReset.push(clearer(signal));

    const stage: Stage = {
      port: {
        numEnvs: this.numEnvs,
        input: inputs.buffers,
        inputSpec: inputs.result,
        output: outputs.buffers,
        outputSpec: outputs.result,
        signals,
        groups,
      },
      step(copies) {
        for (const hook of beforeStep) hook(copies);
        inner.step(copies);
        for (const hook of afterStep) hook(copies);
      },
      reset(copies, hints) {
        for (const hook of beforeReset) hook(copies);
        inner.reset(copies, hints);
        for (const hook of afterReset) hook(copies, hints);
      },
    };
    return { stage, remembers, close: () => closers.forEach((close) => close()) };
  }

  private get scope(): string[] {
    return ["transforms", `${this.store.depth} ${this.where}`];
  }

  /** The signals that later stages see. A transform that writes an end flag gets a `done` of its own. */
  private ownSignals(): Signals {
    const { outputs, signals } = this;
    const [reward, terminated, truncated] = [
      this.signal("reward"),
      this.signal("terminated"),
      this.signal("truncated"),
    ];
    if (this.signal("done") !== signals.done) {
      throw new InputError(`${this.where}: "done" always means terminated or truncated. Write one of those instead.`);
    }
    if (terminated === signals.terminated && truncated === signals.truncated) return { ...signals, reward };
    const shown = outputs.buffers.has("done");
    const done = outputs.write("done", SIGNAL_SPECS.done, deviceOf(terminated));
    if (!shown) outputs.remove("done");
    return { reward, terminated, truncated, done };
  }

  private signal<K extends keyof Signals>(key: K): Signals[K] {
    const { buffers, result } = this.outputs;
    if (!buffers.has(key)) return this.signals[key];
    const spec = result.get(key);
    const wanted = describe(SIGNAL_SPECS[key]);
    const got = spec.kind === "composite" ? "nested" : describe(spec as LeafSpec);
    if (got === wanted) return buffers.get(key).data as Signals[K];
    throw new InputError(`${this.where}: "${key}" must stay ${wanted}, but would be ${got}. Use another key.`);
  }
}

function clearer(signal: Float32Array | Uint8Array): (copies: Copies) => void {
  return (copies) => {
    for (const i of copies) signal[i] = 0;
  };
}

export function liveOnly(where: string): InputError {
  return new InputError(
    `${where} needs a running environment, so it cannot be applied to a stored batch. Pass it to make.`,
  );
}
