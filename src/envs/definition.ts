import { callback, parseOptions } from "../checks/options.js";
import type { Rng } from "../random/streams.js";
import type { CompositeSpec, Spec } from "../specs/composite.js";
import type { Infer, InferInput } from "../specs/plain.js";
import { type EnvDescription, descriptionSchema } from "./description.js";
import type { RenderContext, Rendered } from "./drawing.js";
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

export function describe(definition: EnvDefinition): EnvDescription {
  const { id, observation, action, maxSteps, params, contextBounds, info } = defineEnv(definition);
  const masked = definition.actionMask !== undefined;
  const display = definition.render ? definition.display : false;
  return { id, observation, action, maxSteps, params, contextBounds, info, masked, display };
}
