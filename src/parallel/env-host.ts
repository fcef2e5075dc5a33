import { InputError } from "../checks/errors.js";
import type { AsyncRules } from "../envs/async-rules.js";
import { type Copies, CopyPicker } from "../envs/copies.js";
import { type SentDescription, sendDescription } from "../envs/description-json.js";
import type { Env } from "../envs/env.js";
import type { ParamValues } from "../envs/params.js";
import type { Pictures } from "../envs/pictures.js";
import type { ResetHints } from "../envs/stage.js";
import type { Seed } from "../random/streams.js";
import type { TextRoom } from "../render/screen.js";
import type { Path } from "../tensordict/key.js";
import { type WorkerMessage, fromWorkerMessage, toWorkerMessage } from "../tensordict/message.js";
import { TensorDict } from "../tensordict/tensordict.js";
import { type Exchange, type Move, TASKS, movesOf } from "./exchange.js";

/** What the caller needs to know of an environment that a worker has made. */
export interface Report {
  readonly description: SentDescription;
  readonly paths: Path[];
  readonly obstacle?: string;
  readonly canRender: boolean;
}

/** A worker's side of a `WorkerEnv`: one shard of the copies. */
export class EnvHost {
  private readonly rules: AsyncRules;
  private readonly picker = new CopyPicker();
  private readonly paintings: ((copies: Copies) => void)[] = [];
  private chosen: Uint8Array = new Uint8Array();
  private inward: Move[] = [];
  private outward: Move[] = [];
  private hints: ResetHints = {};
  private commit?: () => void;

  /** @param fetchFrames - Runs before any drawing, for an environment that must wait for its pictures. */
  constructor(
    private readonly env: Env,
    private readonly fetchFrames?: (copies: Copies) => Promise<void>,
  ) {
    if (env.stage.port !== env.core.port) {
      throw new InputError(`${env.id} is built on another environment. Give its transforms to make() instead.`);
    }
    this.rules = env.ownRules;
  }

  report(): Report {
    const { core, store } = this.env;
    return {
      description: sendDescription({ ...core.description, maxSteps: core.maxSteps }),
      paths: store.paths,
      obstacle: store.obstacle,
      canRender: core.renderer.modes.length > 0,
    };
  }

  attach(exchange: Exchange): void {
    const { inward, outward } = movesOf(exchange, this.env.core, 0);
    [this.chosen, this.inward] = [exchange.chosen, inward];
    this.outward = outward;
  }

  /** Runs a task on the chosen copies. The caller has checked the actions, and checks the results. */
  run(task: number): Promise<void> | undefined {
    const { core } = this.env;
    const copies = this.picker.pick(core.all, this.chosen);
    for (const { shared, own } of this.inward) own.set(shared);
    if (task >= TASKS.firstPainting) {
      const paint = (): void => this.paintings[task - TASKS.firstPainting](copies);
      if (this.fetchFrames) return this.fetchFrames(copies).then(paint);
      paint();
      return undefined;
    }
    const { hints } = this;
    const isStep = task === TASKS.step;
    if (isStep) core.beginStep(copies);
    else core.beginReset(copies);
    if (!isStep) this.hints = {};
    const pending = isStep ? this.rules.step(copies) : this.rules.reset(copies, hints);
    if (pending instanceof Promise) return pending.then(() => this.finish(isStep, copies));
    this.finish(isStep, copies);
    return undefined;
  }

  /** For the next reset. */
  setHints(hints: ResetHints): void {
    this.hints = hints;
  }

  setParams(values: ParamValues): void {
    this.env.setParams(values);
  }

  reseed(seed: Seed, copies: Copies): void {
    this.env.store.reseed(seed, copies);
  }

  snapshot(): WorkerMessage {
    return toWorkerMessage(this.env.snapshot());
  }

  prepareRestore(snapshot: WorkerMessage): void {
    this.commit = this.env.store.prepare(fromWorkerMessage(snapshot));
  }

  restore(): void {
    this.commit?.();
    this.commit = undefined;
  }

  /** Returns the task that paints the chosen copies into `pixels`. */
  addPainting(width: number, height: number, pixels: Uint8Array): number {
    const paint = this.env.core.renderer.drawing("Pixels").painter(width, height);
    return TASKS.firstPainting + this.paintings.push((copies) => paint(copies, pixels)) - 1;
  }

  async image(copy: number): Promise<WorkerMessage> {
    await this.fetchFrames?.([copy]);
    return toWorkerMessage(new TensorDict({ image: this.drawing().image(copy) }));
  }

  async text(copy: number, room: TextRoom): Promise<string> {
    await this.fetchFrames?.([copy]);
    return this.drawing().text(copy, room);
  }

  /** A class may override `close` with one that is async. */
  close(): unknown {
    return (this.env as { close(): unknown }).close();
  }

  private drawing(): Pictures {
    for (const { shared, own } of this.inward) own.set(shared);
    return this.env.core.renderer.drawing("render()");
  }

  private finish(isStep: boolean, copies: Copies): void {
    if (isStep) this.env.core.endStep(copies);
    else this.env.core.endReset(copies);
    for (const { shared, own } of this.outward) shared.set(own);
  }
}
