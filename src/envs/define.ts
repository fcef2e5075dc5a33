import * as z from "zod";
import { InputError, LockstepError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { messageWithPlace } from "../checks/stack-frames.js";
import { show, suggest } from "../checks/words.js";
import type { Rng } from "../random/streams.js";
import type { CompositeSpec, Spec } from "../specs/composite.js";
import { type Infer, type InferInput, type PlainWriter, plainReader, plainWriter } from "../specs/plain.js";
import { isList } from "../tensordict/tensor.js";
import type { Entry } from "../tensordict/tensordict.js";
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
  /** Returns a new state, as plain data. */
  reset(context: CopyContext<P> & { readonly options: ResetHints }): State;
  /** Changes `state` in place. */
  step(state: State, action: Infer<A>, context: CopyContext<P>): StepResult<I>;
  observe(state: State, context: CopyContext<P>): InferInput<O>;
  /** For each choice of a discrete action, whether policies may take it. */
  actionMask?(state: State, context: CopyContext<P>): ArrayLike<boolean | number>;
  /** Returns text or an image, or draws on the canvas. Each serves every render mode. It must not change `state`. */
  render?(state: State, context: RenderContext & Pick<CopyContext<P>, "params">): Rendered;
}

const rule = z.custom((value) => typeof value === "function", { error: "must be a function" });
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

/** Runs a definition's rules for each copy in turn. */
export class DefinedEnv extends Env {
  private readonly states: unknown[];
  private readonly context: CopyContext & { options: ResetHints };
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
    const { id, observation, action, maxSteps, params, info } = defineEnv(definition);
    const masked = definition.actionMask !== undefined;
    const display = definition.render ? definition.display : false;
    super({ id, observation, action, maxSteps, params, info, masked, display }, options);
    const { input, output, outputSpec } = this.core.port;
    this.states = this.core.store.addPlain(["state"], new Array<unknown>(this.numEnvs).fill(null));
    this.readAction = plainReader(input.get<Entry>("action"));
    const writer = (key: string, origin: string): PlainWriter | undefined =>
      output.has(key)
        ? plainWriter(outputSpec.get(key), output.get<Entry>(key), `${id}: ${origin}()`, [key])
        : undefined;
    this.write = {
      observation: writer("observation", "observe"),
      action_mask: writer("action_mask", "actionMask"),
      info: writer("info", "step"),
    };
    this.context = { rng: () => this.random.next(this.copy), params: {}, options: {} };
    for (const [name, column] of Object.entries(this.params)) {
      Object.defineProperty(this.context.params, name, { enumerable: true, get: () => column[this.copy] });
    }
  }

  protected resetCopies(copies: Copies, options: ResetHints): void {
    this.context.options = options;
    this.forEach(copies, this.resetCopy);
  }

  protected stepCopies(copies: Copies): void {
    this.forEach(copies, this.stepCopy);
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

  private readonly resetCopy = (copy: number): void => {
    this.running = "reset";
    const state = this.definition.reset(this.context);
    if (state instanceof Promise) throw this.fault("must return the state", state, 'Remove its "async".');
    if (state === this.newestState && typeof state === "object" && !Object.isFrozen(state)) {
      throw this.fault(
        "must return a new object each time",
        "the same one again",
        "Episodes would share it: return a copy.",
      );
    }
    this.states[copy] = this.newestState = state;
  };

  private readonly stepCopy = (copy: number): void => {
    this.running = "step";
    const result = this.checkResult(
      this.definition.step(this.states[copy], this.readAction(copy) as never, this.context),
    );
    const { reward, terminated, truncated } = this.buffers;
    reward[copy] = result.reward;
    terminated[copy] = result.terminated ? 1 : 0;
    truncated[copy] = result.truncated ? 1 : 0;
    this.write.info?.(copy, result.info);
  };

  private forEach(copies: Copies, move: (copy: number) => void): void {
    const { definition, states, context, write } = this;
    try {
      for (const copy of copies) {
        this.copy = copy;
        move(copy);
        this.running = "observe";
        write.observation?.(copy, definition.observe(states[copy], context));
        this.running = "actionMask";
        write.action_mask?.(copy, definition.actionMask?.(states[copy], context));
      }
    } catch (error) {
      throw error instanceof LockstepError ? error : this.blame(error);
    }
  }

  private blame(error: unknown): LockstepError {
    const message = `${this.id}: ${this.running}() threw for copy ${this.copy}: ${messageWithPlace(error)}`;
    return new LockstepError(message, { cause: error });
  }

  private checkResult(result: unknown): StepResult<CompositeSpec> {
    if (typeof result !== "object" || result === null || result instanceof Promise || isList(result)) {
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
      throw new InputError(`${this.id}: step() returned the unknown key ${show(key)} for copy ${this.copy}. ${remedy}`);
    }
    const { reward, terminated, truncated } = result as Record<string, unknown>;
    if (typeof reward !== "number") throw this.fault('must give "reward" as a number', reward, "Give 0 for none.");
    if (!isFlag(terminated)) throw this.fault('must give "terminated" as true or false', terminated);
    if (!isFlag(truncated)) throw this.fault('must give "truncated" as true or false', truncated);
    return result as StepResult<CompositeSpec>;
  }

  private fault(expected: string, got: unknown, remedy = ""): InputError {
    return new InputError(
      `${this.id}: ${this.running}() ${expected}, but copy ${this.copy} has ${show(got)}. ${remedy}`.trimEnd(),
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
