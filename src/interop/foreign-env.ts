import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import type { Copies } from "../envs/copies.js";
import { Core } from "../envs/core.js";
import { type EnvDescription, type EnvOptions, descriptionSchema, envOptionsSchema } from "../envs/description.js";
import type { RenderContext, Rendered } from "../envs/drawing.js";
import { Env } from "../envs/env.js";
import type { Params } from "../envs/params.js";
import type { ResetHints } from "../envs/stage.js";
import type { Streams } from "../random/streams.js";
import { type PlainWriter, plainReader, plainWriter } from "../specs/plain.js";
import { spec } from "../specs/spec.js";
import type { Entry } from "../tensordict/tensordict.js";
import { DM_ENV, type Dialect, type Foreign, GYM, GYMNASIUM, type View, callIfPresent } from "./dialects.js";
import { type CreateContext, ForeignObjects, nextSeed } from "./foreign-objects.js";
import { frameOf } from "./frames.js";
import { type SpaceDescription, type Translation, readSpace } from "./read-space.js";

/** An environment that someone else wrote, as a factory of one object for each copy. */
export interface AdapterOptions<T = object, State = unknown, P = Params> extends Pick<
  EnvDescription<never, never, P>,
  "id" | "maxSteps" | "params" | "info" | "display"
> {
  create(context: CreateContext<P>): T;
  /** By default the object's own spaces. */
  observation?: SpaceDescription;
  action?: SpaceDescription;
  /** For each choice, whether policies may take it now. */
  actionMask?(now: View & { object: T }): unknown;
  /** All that decides the object's future, its random state too, as plain data. Snapshots need it and `setState`. */
  getState?(object: T): State;
  setState?(object: T, state: State): void;
}

/** A subclass of `Env`, for `make` and `register`. */
export type AdaptedEnv = new (options?: EnvOptions) => Env;

const rule = z.custom((value) => typeof value === "function", { error: "must be a function" });
const schema = descriptionSchema.pick({ id: true, maxSteps: true, params: true, info: true, display: true }).extend({
  create: rule,
  observation: z.unknown().optional(),
  action: z.unknown().optional(),
  actionMask: rule.optional(),
  getState: rule.optional(),
  setState: rule.optional(),
});

type Adapter = <T extends object, State, P extends Params = Params>(options: AdapterOptions<T, State, P>) => AdaptedEnv;

/** Adapts objects whose `reset({ seed, options })` gives `[observation, info]` and whose `step` gives five values. */
export const fromGymnasium = adapterFor(GYMNASIUM);

/** Adapts objects in the old Gym's shape: `seed(seed)`, a bare observation from `reset()`, four values from `step`. */
export const fromGym = adapterFor(GYM);

/** Adapts objects in dm_env's shape, whose `reset` and `step` give time steps. */
export const fromDmEnv = adapterFor(DM_ENV);

function adapterFor(dialect: Dialect): Adapter {
  return (given) => {
    const source = given as unknown as AdapterOptions<Foreign>;
    const { getState, setState } = parseOptions(dialect.name, schema, source);
    if (!getState !== !setState)
      throw new InputError(`${dialect.name}: give both "getState" and "setState", or neither.`);
    return class extends ForeignEnv {
      constructor(options?: EnvOptions) {
        super(dialect, source, options);
      }
    };
  };
}

class ForeignEnv extends Env {
  private readonly objects: ForeignObjects;
  private readonly spaces: Record<"observation" | "action", Translation>;
  private readonly readAction: (copy: number) => unknown;
  private readonly write: Partial<Record<string, PlainWriter>> = {};
  private readonly createSeeds: Streams;
  /** The copies that have had a reset, and those that have been reseeded since their last. */
  private readonly begun: Uint8Array;
  private readonly reseeded: Uint8Array;

  constructor(
    private readonly dialect: Dialect,
    private readonly source: AdapterOptions<Foreign>,
    options: EnvOptions = {},
  ) {
    const { objects, spaces, description } = open(dialect, source, options);
    super(description, options);
    const { id, store, port } = this.core;
    objects.core = this.core;
    this.objects = objects;
    this.spaces = spaces;
    this.readAction = plainReader(port.input.get<Entry>("action"));
    for (const key of ["observation", "action_mask", "info"].filter((key) => port.output.has(key))) {
      const origin = `${id}: ${key === "action_mask" ? "actionMask()" : "the object"}`;
      this.write[key] = plainWriter(
        port.outputSpec.get(key),
        port.output.get<Entry>(key),
        origin,
        [key],
        this.firstCopy,
      );
    }
    this.createSeeds = store.addStreams("create");
    this.begun = this.allocate("begun", [], "bool");
    this.reseeded = this.allocate("reseeded", [], "bool");
    store.onReseed((_seed, copies) => {
      for (const i of copies) this.reseeded[i] = 1;
    });
    this.coverState();
  }

  override close(): void {
    this.objects.close();
  }

  protected resetCopies(copies: Copies, options: ResetHints): void {
    const { dialect, objects, reseeded } = this;
    for (const i of copies) {
      if (reseeded[i] && !dialect.takesSeed(objects.list[i])) objects.make(i, nextSeed(this.createSeeds, i));
      reseeded[i] = 0;
      const seed = nextSeed(this.random, i);
      const view = objects.attempt("reset", i, () => dialect.reset(objects.list[i], seed, options));
      this.begun[i] = 1;
      this.show(i, view);
    }
  }

  protected stepCopies(copies: Copies): void {
    const { dialect, objects, spaces } = this;
    const { reward, terminated, truncated } = this.buffers;
    for (const i of copies) {
      const action = spaces.action.toTheirs(this.readAction(i));
      const outcome = objects.attempt("step", i, () => dialect.step(objects.list[i], action));
      reward[i] = outcome.reward;
      terminated[i] = Number(outcome.terminated);
      truncated[i] = Number(outcome.truncated);
      this.write.info?.(i, outcome.info);
      this.show(i, outcome);
    }
  }

  protected override renderCopy(copy: number, { mode }: RenderContext): Rendered {
    return this.objects.attempt("render", copy, () => frameOf(callIfPresent(this.objects.list[copy], "render", mode)));
  }

  /** Copies at once, so an object may reuse its arrays, and even share them with other copies. */
  private show(copy: number, { observation, info }: View): void {
    const { objects, source, write } = this;
    write.observation?.(copy, this.spaces.observation.toOurs(observation));
    write.action_mask?.(
      copy,
      objects.attempt("actionMask", copy, () => source.actionMask?.({ observation, info, object: objects.list[copy] })),
    );
  }

  private coverState(): void {
    const { objects, source, store, begun } = this;
    if (!source.getState) {
      store.addUnsaved(`its objects keep their own state. Give ${this.dialect.name} "getState" and "setState".`);
      return;
    }
    const get = (copy: number): unknown => {
      const state = source.getState?.(objects.list[copy]);
      if (state === undefined) throw new InputError("must return the state, but gave undefined.");
      return state;
    };
    store.addAccessed(
      ["state", "object"],
      (i) => (begun[i] ? objects.attempt("getState", i, () => get(i)) : undefined),
      (i, state) => {
        if (state !== undefined) objects.attempt("setState", i, () => source.setState?.(objects.list[i], state));
      },
    );
  }
}

/** Makes the objects and reads their spaces. */
function open(dialect: Dialect, source: AdapterOptions<Foreign>, options: EnvOptions) {
  const { id, maxSteps, params, info } = source;
  const { renderMode, ...common } = parseOptions(id, envOptionsSchema, options);
  // The real core needs the specs, which need an object, which needs a seed and parameters: a stand-in gives those.
  const standIn = new Core(
    { id, params, observation: spec.discrete(1), action: spec.discrete(1) },
    { ...options, ...common, renderMode: undefined },
  );
  const seeds = standIn.store.addStreams("create");
  const frames = renderMode && (renderMode.startsWith("rgb_array") ? "rgb_array" : "ansi");
  const objects = new ForeignObjects((context) => source.create({ ...context, renderMode: frames }), standIn);
  const read = (of: "observation" | "action"): Translation => {
    const space = source[of] ?? dialect.space(objects.list[0], of);
    if (space !== undefined) return readSpace(space, `${id}: the ${of} space`);
    throw new InputError(`${id}: the object shows no ${of} space. Give ${dialect.name} one as "${of}".`);
  };
  try {
    for (const copy of standIn.all) objects.make(copy, nextSeed(seeds, copy));
    const spaces = { observation: read("observation"), action: read("action") };
    const description: EnvDescription = {
      ...{ id, maxSteps, params, info },
      observation: spaces.observation.spec,
      action: spaces.action.spec,
      masked: source.actionMask !== undefined,
      display: typeof objects.list[0].render === "function" ? source.display : false,
    };
    // A description that the engine refuses must fail here, where the objects can still be closed.
    new Core(description, { renderMode }, () => undefined);
    return { objects, spaces, description };
  } catch (error) {
    objects.close();
    throw error;
  }
}
