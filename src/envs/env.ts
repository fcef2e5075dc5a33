/// <reference lib="esnext.disposable" preserve="true" />
import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { count, parseOptions, seed } from "../checks/options.js";
import { show } from "../checks/words.js";
import type { Seed, Streams } from "../random/streams.js";
import { CompositeSpec, type Spec } from "../specs/composite.js";
import type { InferArrays } from "../specs/plain.js";
import type { ArrayOf, DType } from "../tensordict/dtype.js";
import { type Shape, formatShape, sameShape } from "../tensordict/shape.js";
import { type Tensor, isList, zeros } from "../tensordict/tensor.js";
import { type Entry, TensorDict } from "../tensordict/tensordict.js";
import { type GroupView, viewGroups } from "./agents/layout.js";
import type { AgentBuffers } from "./agents/table.js";
import { type AsyncRules, refusePromise } from "./async-rules.js";
import { type Copies, CopyPicker } from "./copies.js";
import { Core } from "./core.js";
import type { AnyDescription, EnvOptions, RenderMode } from "./description.js";
import type { RenderContext, Rendered } from "./drawing.js";
import { checkRunning, guard } from "./guard.js";
import type { ParamColumns, ParamValues, Params } from "./params.js";
import { type Act, type Policy, actionSpecOf, bindPolicy, loadInputs } from "./policy.js";
import type { RenderOptions, RenderResults } from "./renderer.js";
import { Runner } from "./runner.js";
import { type Port, type ResetHints, type Rules, SIGNAL_SPECS, type Stage, visible } from "./stage.js";
import type { Store } from "./store.js";

/** The typed arrays of all copies, a row for each, that an environment's rules read and write. */
export interface Buffers<O, A> {
  readonly action: InferArrays<A>;
  readonly observation: InferArrays<O>;
  /** The reward and both flags are 0 when a step begins. The engine sets `truncated` at the time limit. */
  readonly reward: Float32Array;
  readonly terminated: Uint8Array;
  readonly truncated: Uint8Array;
  /** These exist if the description asks for them. */
  readonly state: InferArrays<Spec>;
  readonly action_mask: Uint8Array;
  readonly info: InferArrays<CompositeSpec>;
}

export interface ResetOptions {
  /** Starts the random streams of the copies that are reset again from this seed. */
  seed?: Seed;
  /** Passed to the environment's own reset. */
  options?: ResetHints;
}

const resetSchema = z.strictObject({ seed: seed.optional(), options: z.record(z.string(), z.unknown()).default({}) });
const rolloutSchema = z.strictObject({ steps: count });
const restoreSchema = z.strictObject({
  from: z.custom<ArrayLike<number>>(isList, { error: "must be an array" }).optional(),
});

/**
 * Many copies of an environment that step together.
 *
 * To write one, describe it to the constructor, keep its state in {@link allocate}d arrays, and write
 * {@link resetCopies} and {@link stepCopies}. Masks, seeds, checks, the time limit and snapshots are the engine's.
 */
export abstract class Env<O extends Spec = Spec, A extends Spec = Spec, P = Params> {
  /** @internal */
  readonly core: Core;
  #link: Link;

  /** @param source - What this environment is, or another one that it builds on. */
  constructor(source: AnyDescription<O, A, P> | Env, options: EnvOptions<P> = {}) {
    if (source instanceof Env) {
      this.core = source.core;
      this.#link = source.#link;
    } else {
      this.core = new Core(source as AnyDescription, options, this.renderCopy?.bind(this));
      const rules = this.core.renderer.watch(this.core.track(this.rules()));
      this.#link = link(this.core, this.core.port, rules, this.core.store);
    }
  }

  /** Writes a new state and its observation for each of `copies`. This and the next may be async, in a worker. */
  protected abstract resetCopies(copies: Copies, options: ResetHints): void | Promise<void>;

  /** Reads the action of each of `copies`, moves its state, and writes its observation, reward and `terminated`. */
  protected abstract stepCopies(copies: Copies): void | Promise<void>;

  /** Optional: shows one copy, by drawing on the canvas or by returning text or an image. It must change nothing. */
  protected renderCopy?(copy: number, context: RenderContext): Rendered;

  get id(): string {
    return this.core.id;
  }

  get numEnvs(): number {
    return this.core.numEnvs;
  }

  /** The environment's own time limit, or Infinity. */
  get maxSteps(): number {
    return this.core.maxSteps;
  }

  /** The spec of one copy's `observation` or, with several agents, of each group's under its name. */
  get observationSpec(): O {
    const { groups, outputSpec } = this.stage.port;
    if (!groups) return outputSpec.get("observation") as O;
    const of = (name: string): Spec => new CompositeSpec({ observation: outputSpec.get([name, "observation"]) });
    return new CompositeSpec(Object.fromEntries(groups.map(({ name }) => [name, of(name)]))) as Spec as O;
  }

  /** The spec of one copy's `action` or, with several agents, of each group's under its name. */
  get actionSpec(): A {
    return actionSpecOf(this.stage.port) as A;
  }

  /** The groups of agents, each with the specs of one agent's rows. Empty if there is one agent. */
  get groups(): readonly GroupView[] {
    return viewGroups(this.id, this.stage.port);
  }

  /** The spec of all that a step reads. */
  get inputSpec(): CompositeSpec {
    return this.stage.port.inputSpec;
  }

  /** The spec of all that a step writes under `next`. */
  get outputSpec(): CompositeSpec {
    return this.stage.port.outputSpec;
  }

  /** Each parameter's value for every copy. {@link setParams} changes them. */
  get params(): ParamColumns<P> {
    return this.core.params.columns as ParamColumns<P>;
  }

  /** The mode that it was made with, if any. */
  get renderMode(): RenderMode | undefined {
    return this.core.renderer.mode;
  }

  /** All modes, or none if it cannot render. */
  get renderModes(): readonly RenderMode[] {
    return this.core.renderer.modes;
  }

  /** Steps a second when it is watched. */
  get renderFps(): number {
    return this.core.renderer.fps;
  }

  /** @internal */
  get stage(): Stage {
    return this.#link.stage;
  }

  /** @internal */
  get store(): Store {
    return this.#link.store;
  }

  /** Sets parameters, from the next step on: for each name, one value for all copies or an array of one for each. */
  setParams(values: ParamValues<P>): void {
    this.core.params.set(values);
  }

  /** Starts new episodes in all copies or, if `td` has `_reset`, in those. Returns what every copy now shows. */
  reset(td?: TensorDict, options?: ResetOptions): TensorDict {
    const given = options ? parseOptions(`${this.id}: reset`, resetSchema, options) : { options: {} };
    const copies = td === undefined ? this.core.all : this.masked(td, "_reset");
    const { stage, store } = this;
    if (copies.length < this.numEnvs) this.checkStarted();
    if (given.seed !== undefined) store.reseed(given.seed, copies);
    if (copies.length > 0) stage.reset(copies, given.options);
    return visible(stage.port).clone();
  }

  /**
   * Applies `action` to all copies or, if `td` has `_step`, to those, and returns the transition. It never resets. A
   * copy that does not move earns 0 and shows what it showed before.
   */
  step(td: TensorDict): TensorDict {
    const { stage } = this;
    const copies = this.masked(td, "_step");
    this.checkStarted();
    checkRunning(this.id, stage.port, copies);
    loadInputs(td, stage.port, this.id);
    const transition = visible(stage.port);
    for (const [path, leaf] of td.exclude("next", "_reset").leaves())
      if (!transition.has(path)) transition.set(path, leaf);
    const result = transition.clone();
    if (copies.length > 0) stage.step(copies);
    const next = stage.port.output.clone();
    if (copies.length < this.numEnvs && next.has("reward")) {
      const reward = next.get("reward").data.fill(0);
      for (const i of copies) reward[i] = stage.port.signals.reward[i];
    }
    for (const { name, agents } of copies.length < this.numEnvs ? (stage.port.groups ?? []) : []) {
      const [paid, earned] = [next, stage.port.output].map((side) => side.get([name, "reward"]).data);
      paid.fill(0);
      for (const i of copies) paid.set(earned.subarray(i * agents.length, (i + 1) * agents.length), i * agents.length);
    }
    return result.set("next", next);
  }

  /**
   * A random action for every copy, from its own stream, that obeys `action_mask`. Finished copies get zeros. With several
   * agents, it has each group's `action`, for `td.update`.
   */
  sampleAction(): A extends CompositeSpec ? TensorDict : Tensor {
    const { stage, picker } = this.#link;
    const options = { where: this.id, random: this.core.actionRandom, greedy: false };
    const act = (this.#link.actAtRandom ??= bindPolicy(undefined, stage.port, options).act);
    const { input, groups } = stage.port;
    const actions = input.select(...(groups?.map(({ name }) => [name, "action"]) ?? ["action"]));
    for (const [, leaf] of actions.leaves()) leaf.data.fill(0);
    act(picker.pick(this.core.all, stage.port.signals.done, false));
    return (groups ? actions : actions.get<Entry>("action")).clone() as A extends CompositeSpec ? TensorDict : Tensor;
  }

  /**
   * Resets all copies and takes `steps` steps, by default with random actions. A copy that finishes is reset within
   * the same step. The result has batch size [steps, numEnvs].
   */
  rollout(steps: number, policy?: Policy): TensorDict {
    parseOptions(`${this.id}: rollout`, rolloutSchema, { steps });
    const runner = new Runner(this.core, this.stage, policy);
    runner.start();
    return runner.record(steps).batch;
  }

  /**
   * Shows one copy: as text, as an image, or in the terminal. A `_list` mode hands over the frames since that copy's
   * last reset or `render`.
   */
  render<M extends RenderMode = RenderMode>(options?: RenderOptions<M>): RenderResults[M] {
    return this.core.renderer.render(options) as RenderResults[M];
  }

  /** A copy of all that decides the future: states, parameters, transforms and random streams. */
  snapshot(): TensorDict {
    return this.store.snapshot();
  }

  /**
   * Goes back to a snapshot of this environment, or of one made the same way, and returns what every copy then shows.
   * With `from`, copy i takes the state of the snapshot's copy `from[i]`, so the numbers of copies may differ.
   */
  restore(snapshot: TensorDict, options?: { from?: ArrayLike<number> }): TensorDict {
    this.store.restore(snapshot, parseOptions(`${this.id}: restore`, restoreSchema, options).from);
    return visible(this.stage.port).clone();
  }

  /** Frees what the environment holds beyond memory. Override it if yours holds any. */
  close(): void {
    // Typed arrays need no freeing.
  }

  /** Closes it at the end of a `using` block. */
  [Symbol.dispose](): void {
    this.close();
  }

  toString(): string {
    return `${this.id} (${this.numEnvs} ${this.numEnvs === 1 ? "copy" : "copies"})`;
  }

  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.toString();
  }

  /**
   * The rules alone, for a worker, which can wait for them.
   *
   * @internal
   */
  get ownRules(): AsyncRules {
    return { step: (copies) => this.stepCopies(copies), reset: (copies, hints) => this.resetCopies(copies, hints) };
  }

  /** The number that copy 0 has in the whole batch. It is 0, except in a worker, which holds a part of the copies. */
  protected get firstCopy(): number {
    return this.core.firstCopy;
  }

  /** Each copy's random stream. */
  protected get random(): Streams {
    return this.core.random;
  }

  protected get buffers(): Buffers<O, A> {
    return this.core.arrays as Buffers<O, A>;
  }

  /** With several agents: the buffers of each, in the order of the description. `buffers.terminated` ends them all. */
  protected get agentBuffers(): readonly AgentBuffers[] {
    return (this.core.table?.seats ?? []).map(({ buffers }) => buffers);
  }

  /** Zeroed state of the given shape for each copy, which snapshots cover. */
  protected allocate<D extends DType = "float64">(
    name: string,
    shape: Shape = [],
    dtype: D = "float64" as D,
  ): ArrayOf[D] {
    return this.core.store.addRows(["state", name], zeros([this.numEnvs, ...shape], dtype)).data;
  }

  /**
   * Makes this environment show `port`, which builds on that of `base`.
   *
   * @internal
   */
  protected connect(base: Env, port: Port, store: Store): void {
    this.#link = link(this.core, port, this.rules(), store, base.stage.port);
  }

  private rules(): Rules {
    return {
      step: (copies) => refusePromise(this.id, "stepCopies", this.stepCopies(copies)),
      reset: (copies, hints) => refusePromise(this.id, "resetCopies", this.resetCopies(copies, hints)),
    };
  }

  private checkStarted(): void {
    if (!this.#link.started[0])
      throw new InputError(`${this.id}: no episode has started. Call reset() on all copies first.`);
  }

  private masked(td: unknown, key: "_reset" | "_step"): Copies {
    const where = this.id;
    const batchSize = [this.numEnvs];
    if (!(td instanceof TensorDict)) {
      const usage = key === "_reset" ? "reset(undefined, { seed })" : 'step(td.set("action", action))';
      throw new InputError(`${where}: ${key.slice(1)} takes a TensorDict, but got ${show(td)}. Write ${usage}.`);
    }
    if (td.batchSize.length > 0 && !sameShape(td.batchSize, batchSize)) {
      throw new InputError(
        `${where}: the batch size must be [${this.numEnvs}] (numEnvs), but is ${formatShape(td.batchSize)}.`,
      );
    }
    if (!td.has(key)) return this.core.all;
    const mask = SIGNAL_SPECS.done.checkLayout(td.get(key), { where, path: [key], batchSize });
    return this.#link.picker.pick(this.core.all, mask.data);
  }
}

/** An environment's way into its copies. It is replaced when the transforms change. */
interface Link {
  readonly stage: Stage;
  readonly store: Store;
  /** One flag: whether there has been a reset. */
  readonly started: Uint8Array;
  readonly picker: CopyPicker;
  actAtRandom?: Act;
}

function link({ id }: Core, port: Port, { step, reset }: Rules, store: Store, inner?: Port): Link {
  const started = store.addShared(["started", String(store.depth)], zeros([], "bool")).data;
  const start: Rules["reset"] = (copies, hints) => {
    reset(copies, hints);
    started[0] = 1;
  };
  return { stage: guard(id, port, { step, reset: start }, inner), store, started, picker: new CopyPicker() };
}

/** Refuses anything but an environment. The usual slip is a missing `await`. */
export function checkEnvArgument(where: string, env: unknown): asserts env is Env {
  if (env instanceof Env) return;
  throw new InputError(`${where}: expected an environment, but got ${show(env)}. Make one with "await make(...)".`);
}
