import { InputError } from "../checks/errors.js";
import type { Copies } from "../envs/copies.js";
import { type Port, type ResetHints, SIGNAL_SPECS, type Signals, type Stage } from "../envs/stage.js";
import type { Store } from "../envs/store.js";
import { type CompositeSpec, leavesOf } from "../specs/composite.js";
import { LeafSpec } from "../specs/leaf.js";
import type { ArrayOf, DType } from "../tensordict/dtype.js";
import { type Key, formatKey, missingKey, pathOf } from "../tensordict/key.js";
import type { Shape } from "../tensordict/shape.js";
import { describe, zeros } from "../tensordict/tensor.js";
import type { TensorDict } from "../tensordict/tensordict.js";

/** A buffer with a row for each copy, and the spec of a row. */
export interface Slot<D extends DType = DType> {
  readonly spec: LeafSpec<D>;
  readonly data: ArrayOf[D];
}

/** What a transform does. Each hook touches only the rows of `copies`. */
export interface Hooks {
  readonly afterStep?: (copies: Copies) => void;
  readonly afterReset?: (copies: Copies) => void;
}

/**
 * A transform's place in a pipeline. It shows all that the stage before it shows, in the same buffers, until the
 * transform asks for a buffer of its own.
 */
export class Layer {
  readonly numEnvs: number;
  private readonly output: TensorDict;
  private outputSpec: CompositeSpec;

  /** @internal */
  constructor(
    /** Opens error messages: the transform's name. */
    readonly where: string,
    private readonly inner: Stage,
    private readonly store: Store,
  ) {
    this.numEnvs = inner.port.numEnvs;
    this.output = inner.port.output.exclude();
    this.outputSpec = inner.port.outputSpec;
  }

  /** The reward and the end flags of the stage before. */
  get signals(): Signals {
    return this.inner.port.signals;
  }

  /** A tensor of the stage before, such as `observation` or `reward`. Never write to it. */
  read(key: Key): Slot {
    const { output, outputSpec } = this.inner.port;
    const spec = outputSpec.has(key) ? outputSpec.get(key) : undefined;
    if (spec instanceof LeafSpec) return { spec, data: output.get(key).data };
    if (!spec)
      throw missingKey(
        this.where,
        key,
        leavesOf(outputSpec).map(([path]) => path),
      );
    const leaves = leavesOf(spec, pathOf(key)).map(([path]) => formatKey(path));
    throw new InputError(`${this.where}: ${formatKey(key)} is nested. Name a tensor in it: ${leaves.join(", ")}.`);
  }

  /** A new buffer that later stages see under `key`, in place of any that was there. */
  write<D extends DType>(key: Key, spec: LeafSpec<D>): ArrayOf[D] {
    const rows = this.store.addRows([...this.scope, "output", ...pathOf(key)], spec.zero([this.numEnvs]));
    this.outputSpec = this.outputSpec.with(key, spec);
    this.output.set(key, rows);
    return rows.data;
  }

  /** Zeroed state of the given shape for each copy, which snapshots cover. Clear a copy's row in `afterReset`. */
  allocate<D extends DType = "float64">(name: string, shape: Shape = [], dtype: D = "float64" as D): ArrayOf[D] {
    return this.store.addRows([...this.scope, "state", name], zeros([this.numEnvs, ...shape], dtype)).data;
  }

  /**
   * The stage that runs `hooks` around the one before.
   *
   * @internal
   */
  finish({ afterStep, afterReset }: Hooks): Stage {
    const { inner } = this;
    const [reward, terminated, truncated] = [
      this.signal("reward"),
      this.signal("terminated"),
      this.signal("truncated"),
    ];
    if (this.signal("done") !== this.signals.done) {
      throw new InputError(`${this.where}: "done" always means terminated or truncated. Write one of those instead.`);
    }
    const ownsEnd = terminated !== this.signals.terminated || truncated !== this.signals.truncated;
    const done = ownsEnd ? this.write("done", SIGNAL_SPECS.done) : this.signals.done;
    const { output, outputSpec } = this;
    const port: Port = { ...inner.port, output, outputSpec, signals: { reward, terminated, truncated, done } };
    return {
      port,
      step(copies) {
        inner.step(copies);
        afterStep?.(copies);
        if (ownsEnd) for (const i of copies) done[i] = terminated[i] | truncated[i];
      },
      reset(copies, hints: ResetHints) {
        inner.reset(copies, hints);
        if (ownsEnd) for (const i of copies) terminated[i] = truncated[i] = done[i] = 0;
        afterReset?.(copies);
      },
    };
  }

  private get scope(): string[] {
    return ["transforms", `${this.store.depth} ${this.where}`];
  }

  private signal<K extends keyof Signals>(key: K): Signals[K] {
    if (!this.output.has(key)) return this.signals[key];
    const spec = this.outputSpec.get(key);
    const wanted = describe(SIGNAL_SPECS[key]);
    const got = spec instanceof LeafSpec ? describe(spec) : "nested";
    if (got !== wanted)
      throw new InputError(`${this.where}: "${key}" must stay ${wanted}, but would be ${got}. Use another key.`);
    return this.output.get(key).data as Signals[K];
  }
}
