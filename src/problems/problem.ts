/// <reference lib="esnext.disposable" preserve="true" />
import * as z from "zod";
import { parseOptions } from "../checks/options.js";
import { type Display, RENDER_MODES, type RenderMode } from "../envs/description.js";
import { Drawing, type RenderContext, type Rendered } from "../envs/drawing.js";
import { type RenderResults, Renderer } from "../envs/renderer.js";
import { NO_HINTS } from "../envs/stage.js";
import { type Rng, type Seed, Streams } from "../random/streams.js";

/** Facts about a kind of problem, for the programs that run it. Any other key is yours. */
export interface ProblemMetadata {
  readonly display?: Display;
  readonly [key: string]: unknown;
}

export interface ProblemOptions {
  /** The mode of `render()`. `"human"` and the `_list` forms also render by themselves after each evaluation. */
  renderMode?: RenderMode;
}

const schema = z.object({ renderMode: z.enum(RENDER_MODES).optional() });
const EVALUATIONS = [
  "computeSingleObjective",
  "computeObjectives",
  "computeFunctionObjective",
  "computeFunctionObjectives",
];

/** A base for a class that implements `SingleOptimizable` or `FunctionOptimizable`: seeding, rendering and closing. */
export abstract class Problem {
  static readonly metadata: ProblemMetadata = {};
  readonly #random = new Streams(0, "problem");
  readonly #renderer: Renderer;

  /** Uniform in [0, 1), from the problem's own stream. */
  protected readonly rng: Rng = () => this.#random.next(0);

  constructor(options?: ProblemOptions) {
    const subject = { id: this.constructor.name, numEnvs: 1, firstCopy: 0, clock: Float64Array.of(1) };
    const { renderMode } = parseOptions(subject.id, schema, options);
    const { display = {} } = this.metadata;
    const drawing = this.draw && new Drawing(subject, (_, context) => this.draw?.(context), display);
    this.#renderer = new Renderer(subject, renderMode, display.fps, drawing, "Give its class a draw({ canvas }).");
    const idle = { step: () => undefined, reset: () => undefined };
    const frames = this.#renderer.watch(idle);
    if (frames === idle) return;
    follow(this, "getInitialParams", () => frames.reset([0], NO_HINTS));
    for (const name of EVALUATIONS) follow(this, name, () => frames.step([0]));
  }

  /** Optional: shows the problem, by drawing on the canvas or by returning text or an image. It must change nothing. */
  protected draw?(context: RenderContext): Rendered;

  /** That of its class. */
  get metadata(): ProblemMetadata {
    return (this.constructor as typeof Problem).metadata;
  }

  get renderMode(): RenderMode | undefined {
    return this.#renderer.mode;
  }

  /** All modes, or none if it cannot render. */
  get renderModes(): readonly RenderMode[] {
    return this.#renderer.modes;
  }

  render<M extends RenderMode = RenderMode>(options?: { mode?: M }): RenderResults[M] {
    return this.#renderer.render(options) as RenderResults[M];
  }

  /** Frees what the problem holds. Override it if yours holds any. */
  close(): void {
    // Plain data needs no freeing.
  }

  /** Closes it at the end of a `using` block. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** Starts {@link rng} again, if there is a seed. Call it first in `getInitialParams`. */
  protected reseed(seed: Seed | undefined): void {
    if (seed !== undefined) this.#random.reseed(seed);
  }
}

/** Has `after` run whenever a method of `owner`, if it has that one, has finished. */
function follow(owner: object, name: string, after: () => void): void {
  const method: unknown = Reflect.get(owner, name);
  if (typeof method !== "function") return;
  const finish = (result: unknown): unknown => {
    after();
    return result;
  };
  Reflect.set(owner, name, (...args: unknown[]) => {
    const result: unknown = Reflect.apply(method, owner, args);
    return result instanceof Promise ? result.then(finish) : finish(result);
  });
}
