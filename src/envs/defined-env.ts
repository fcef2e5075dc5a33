import { type MultiAgentDefinition, describeAgents } from "./agents/definition.js";
import { agentScribe } from "./agents/scribe.js";
import { promiseFault, settle } from "./async-rules.js";
import type { Copies } from "./copies.js";
import { type CopyContext, type EnvDefinition, describe } from "./definition.js";
import type { EnvOptions } from "./description.js";
import type { RenderContext, Rendered } from "./drawing.js";
import { Env } from "./env.js";
import { Cursor, type Scribe, soloScribe } from "./scribe.js";
import type { ResetHints } from "./stage.js";

export type AnyDefinition = EnvDefinition | MultiAgentDefinition;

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
  private readonly cursor: Cursor;
  private readonly scribe: Scribe;
  private newestState: unknown;

  constructor(
    private readonly definition: AnyDefinition,
    options?: EnvOptions,
  ) {
    super("agents" in definition ? describeAgents(definition) : describe(definition), options);
    const { core } = this;
    const cursor = (this.cursor = new Cursor(core));
    this.states = core.store.addPlain(["state"], new Array<unknown>(this.numEnvs).fill(null));
    this.scribe = "agents" in definition ? agentScribe(definition, core, cursor) : soloScribe(definition, core, cursor);
    this.context = this.contextFor(() => cursor.copy);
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
    this.cursor.copy = copy;
    this.cursor.rule = "render";
    try {
      return this.definition.render?.(this.states[copy], { canvas, mode, params: this.context.params });
    } catch (error) {
      throw this.cursor.blame(error);
    }
  }

  private contextFor(copy: () => number): Context {
    return { rng: () => this.random.next(copy()), params: this.core.params.viewOf(copy), options: {} };
  }

  private readonly resetting: Move = {
    name: "reset",
    begin: (_copy, context) => this.definition.reset(context),
    accept: (copy, state) => {
      if (state === this.newestState && typeof state === "object" && !Object.isFrozen(state)) {
        const remedy = "Episodes would share it: return a copy.";
        throw this.cursor.fault("must return a new object each time", "the same one again", remedy);
      }
      this.states[copy] = this.newestState = state;
    },
  };

  private readonly stepping: Move = {
    name: "step",
    begin: (copy, context) => this.definition.step(this.states[copy], this.scribe.action(copy) as never, context),
    accept: (copy, result) => this.scribe.accept(copy, result),
  };

  /** Gives a promise if any copy's rule did. Those copies all wait at the same time. */
  private forEach(copies: Copies, move: Move): Promise<void> | undefined {
    let pending: Promise<void>[] | undefined;
    try {
      for (const copy of copies) {
        this.cursor.copy = copy;
        this.cursor.rule = move.name;
        const result = move.begin(copy, this.contexts?.[copy] ?? this.context);
        if (!(result instanceof Promise)) this.finish(copy, move, result);
        else if (this.contexts) (pending ??= []).push(this.finishLater(copy, move, result));
        else throw promiseFault(this.id, move.name, result);
      }
    } catch (error) {
      const fault = this.cursor.blame(error);
      if (!pending) throw fault;
      pending.push(Promise.reject(fault));
    }
    return pending && settle(pending);
  }

  private finish(copy: number, move: Move, result: unknown): void {
    move.accept(copy, result);
    this.scribe.show(copy, this.states[copy], this.context);
  }

  private async finishLater(copy: number, move: Move, promise: Promise<unknown>): Promise<void> {
    const [outcome] = await Promise.allSettled([promise]);
    this.cursor.copy = copy;
    this.cursor.rule = move.name;
    try {
      if (outcome.status === "rejected") throw outcome.reason;
      this.finish(copy, move, outcome.value);
    } catch (error) {
      throw this.cursor.blame(error);
    }
  }
}
