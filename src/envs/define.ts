import { InputError, LockstepError } from "../checks/errors.js";
import { callback, parseOptions } from "../checks/options.js";
import { messageWithPlace } from "../checks/stack-frames.js";
import { show, suggest } from "../checks/words.js";
import type { Rng } from "../random/streams.js";
import type { CompositeSpec, Spec } from "../specs/composite.js";
import { type Infer, type InferInput, type PlainWriter, plainReader, plainWriter } from "../specs/plain.js";
import { isList } from "../tensordict/tensor.js";
import type { Entry } from "../tensordict/tensordict.js";
import { promiseFault, settle } from "./async-rules.js";
import type { Copies } from "./copies.js";
import { type EnvDescription, type EnvOptions, descriptionSchema } from "./description.js";
import type { RenderContext, Rendered } from "./drawing.js";
import { Env } from "./env.js";
import type { Params, Widen } from "./params.js";
import type { ResetHints } from "./stage.js";

/** What the rules of one copy are given. */
export interface CopyContext<P = Params> {
  /** Uniform in [0, 1), from this copy's own stream. */
  readonly rng: Rng;
  /** This copy's values of the parameters. */
  readonly params: Widen<P>;
}

export interface StepResult<I = undefined> {
  reward: number;
  /** The task itself has ended: won, lost or crashed. */
  terminated?: boolean;
  /** The episode is cut short, though the task could go on. `maxSteps` does this for you. */
  truncated?: boolean;
  info?: InferInput<I>;
}

/** An environment as the rules of one copy. The engine batches, seeds, limits, resets and snapshots it. */
export interface EnvDefinition<
  O extends Spec = Spec,
  A extends Spec = Spec,
  State = unknown,
  P = Params,
  I extends CompositeSpec | undefined = CompositeSpec | undefined,
> extends Omit<EnvDescription<O, A, P>, "masked" | "info"> {
  /** The spec of the `info` that each step returns. */
  info?: I;
  /** Returns a new state, as plain data. This and `step` may be async, if a file exports the definition. */
  reset(context: CopyContext<P> & { readonly options: ResetHints }): State | Promise<State>;
  /** Changes `state` in place. */
  step(state: State, action: Infer<A>, context: CopyContext<P>): StepResult<I> | Promise<StepResult<I>>;
  observe(state: State, context: CopyContext<P>): InferInput<O>;
  /** For each choice of a discrete action, whether policies may take it. */
  actionMask?(state: State, context: CopyContext<P>): ArrayLike<boolean | number>;
  /** Returns text or an image, or draws on the canvas. Each serves every render mode. It must not change `state`. */
  render?(state: State, context: RenderContext & Pick<CopyContext<P>, "params">): Rendered;
}

const rule = callback();
const definitionSchema = descriptionSchema
  .omit({ masked: true })
  .extend({ reset: rule, step: rule, observe: rule, actionMask: rule.optional(), render: rule.optional() });

/** Checks a definition and infers its types from its specs. Pass the result to `make`, or export it as a file's default. */
export function defineEnv<
  O extends Spec,
  A extends Spec,
  State,
  P extends Params = Params,
  I extends CompositeSpec | undefined = undefined,
>(definition: EnvDefinition<O, A, State, P, I>): EnvDefinition<O, A, State, P, I> {
  parseOptions("defineEnv", definitionSchema, definition);
  return definition;
}

const RESULT_KEYS = ["reward", "terminated", "truncated", "info"];

type Context = CopyContext & { options: ResetHints };

/** `reset` or `step`: what calls it for a copy, and what takes its result. */
interface Move {
  readonly name: string;
  readonly begin: (copy: number, context: Context) => unknown;
  readonly accept: (copy: number, result: unknown) => void;
}

/** Runs a definition's rules for each copy in turn. */
export class DefinedEnv extends Env {
  private readonly states: unknown[];
  private readonly context: Context;
  /** Where rules may be async, copies take turns within a step, so each has a context of its own. */
  private readonly contexts?: Context[];
  private readonly readAction: (copy: number) => unknown;
  private readonly write: Record<"observation" | "action_mask" | "info", PlainWriter | undefined>;
  /** The copy whose rules are running, and which of them. */
  private copy = 0;
  private running = "";
  private newestState: unknown;

  constructor(
    private readonly definition: EnvDefinition,
    options?: EnvOptions,
  ) {
    const { id, observation, action, maxSteps, params, contextBounds, info } = defineEnv(definition);
    const masked = definition.actionMask !== undefined;
    const display = definition.render ? definition.display : false;
    super({ id, observation, action, maxSteps, params, contextBounds, info, masked, display }, options);
    const { input, output, outputSpec } = this.core.port;
    this.states = this.core.store.addPlain(["state"], new Array<unknown>(this.numEnvs).fill(null));
    this.readAction = plainReader(input.get<Entry>("action"));
    const writer = (key: string, origin: string): PlainWriter | undefined =>
      output.has(key)
        ? plainWriter(outputSpec.get(key), output.get<Entry>(key), `${id}: ${origin}()`, [key], this.firstCopy)
        : undefined;
    this.write = {
      observation: writer("observation", "observe"),
      action_mask: writer("action_mask", "actionMask"),
      info: writer("info", "step"),
    };
    this.context = this.contextFor(() => this.copy);
    if (this.core.canWait) this.contexts = this.core.all.map((copy) => this.contextFor(() => copy));
  }

  protected resetCopies(copies: Copies, options: ResetHints): Promise<void> | undefined {
    for (const copy of copies) (this.contexts?.[copy] ?? this.context).options = options;
    return this.forEach(copies, this.resetting);
  }

  protected stepCopies(copies: Copies): Promise<void> | undefined {
    return this.forEach(copies, this.stepping);
  }

  protected override renderCopy(copy: number, { canvas, mode }: RenderContext): Rendered {
    this.copy = copy;
    this.running = "render";
    try {
      return this.definition.render?.(this.states[copy], { canvas, mode, params: this.context.params });
    } catch (error) {
      throw this.blame(error);
    }
  }

  /** The running copy's number in the whole batch. */
  private get number(): number {
    return this.firstCopy + this.copy;
  }

  private contextFor(copy: () => number): Context {
    const params = {};
    for (const [name, column] of Object.entries(this.params)) {
      Object.defineProperty(params, name, { enumerable: true, get: () => column[copy()] });
    }
    return { rng: () => this.random.next(copy()), params, options: {} };
  }

  private readonly resetting: Move = {
    name: "reset",
    begin: (_copy, context) => this.definition.reset(context),
    accept: (copy, state) => {
      if (state === this.newestState && typeof state === "object" && !Object.isFrozen(state)) {
        const remedy = "Episodes would share it: return a copy.";
        throw this.fault("must return a new object each time", "the same one again", remedy);
      }
      this.states[copy] = this.newestState = state;
    },
  };

  private readonly stepping: Move = {
    name: "step",
    begin: (copy, context) => this.definition.step(this.states[copy], this.readAction(copy) as never, context),
    accept: (copy, given) => {
      const result = this.checkResult(given);
      const { reward, terminated, truncated } = this.buffers;
      reward[copy] = result.reward;
      terminated[copy] = result.terminated ? 1 : 0;
      truncated[copy] = result.truncated ? 1 : 0;
      this.write.info?.(copy, result.info);
    },
  };

  /** Gives a promise if any copy's rule did. Those copies all wait at the same time. */
  private forEach(copies: Copies, move: Move): Promise<void> | undefined {
    let pending: Promise<void>[] | undefined;
    try {
      for (const copy of copies) {
        this.copy = copy;
        this.running = move.name;
        const result = move.begin(copy, this.contexts?.[copy] ?? this.context);
        if (!(result instanceof Promise)) this.finish(copy, move, result);
        else if (this.contexts) (pending ??= []).push(this.finishLater(copy, move, result));
        else throw promiseFault(this.id, move.name, result);
      }
    } catch (error) {
      const fault = this.blame(error);
      if (!pending) throw fault;
      pending.push(Promise.reject(fault));
    }
    return pending && settle(pending);
  }

  private finish(copy: number, move: Move, result: unknown): void {
    const { definition, states, context, write } = this;
    move.accept(copy, result);
    this.running = "observe";
    write.observation?.(copy, definition.observe(states[copy], context));
    this.running = "actionMask";
    write.action_mask?.(copy, definition.actionMask?.(states[copy], context));
  }

  private async finishLater(copy: number, move: Move, promise: Promise<unknown>): Promise<void> {
    const [outcome] = await Promise.allSettled([promise]);
    this.copy = copy;
    this.running = move.name;
    try {
      if (outcome.status === "rejected") throw outcome.reason;
      this.finish(copy, move, outcome.value);
    } catch (error) {
      throw this.blame(error);
    }
  }

  private blame(error: unknown): LockstepError {
    if (error instanceof LockstepError) return error;
    const message = `${this.id}: ${this.running}() threw for copy ${this.number}: ${messageWithPlace(error)}`;
    return new LockstepError(message, { cause: error });
  }

  private checkResult(result: unknown): StepResult<CompositeSpec> {
    if (typeof result !== "object" || result === null || isList(result)) {
      throw this.fault(
        "must return { reward, terminated }",
        result,
        "Change the state in place, and return that object.",
      );
    }
    for (const key in result) {
      if (key === "reward" || key === "terminated" || key === "truncated" || (key === "info" && this.write.info))
        continue;
      const remedy = REMEDIES.get(key) ?? suggest(key, RESULT_KEYS);
      throw new InputError(
        `${this.id}: step() returned the unknown key ${show(key)} for copy ${this.number}. ${remedy}`,
      );
    }
    const { reward, terminated, truncated } = result as Record<string, unknown>;
    if (typeof reward !== "number") throw this.fault('must give "reward" as a number', reward, "Give 0 for none.");
    if (!isFlag(terminated)) throw this.fault('must give "terminated" as true or false', terminated);
    if (!isFlag(truncated)) throw this.fault('must give "truncated" as true or false', truncated);
    return result as StepResult<CompositeSpec>;
  }

  private fault(expected: string, got: unknown, remedy = ""): InputError {
    return new InputError(
      `${this.id}: ${this.running}() ${expected}, but copy ${this.number} has ${show(got)}. ${remedy}`.trimEnd(),
    );
  }
}

const REMEDIES = new Map([
  ["done", 'Return "terminated" if the task has ended, or "truncated" if the episode is cut short.'],
  ["state", "Change the state in place."],
  ["observation", "observe(state) gives the observation."],
  ["info", 'Give the definition its spec: "info: spec.composite({ ... })".'],
]);

function isFlag(value: unknown): boolean {
  return value === undefined || typeof value === "boolean" || value === 0 || value === 1;
}
