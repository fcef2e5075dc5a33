import type { NetworkPolicy } from "../agents/network-policy.js";
import { InputError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { show } from "../checks/words.js";
import { type EpisodeSummary, summarize } from "../collectors/episode-book.js";
import { finish } from "../collectors/finish.js";
import { type CollectorResetOptions, Gatherer } from "../collectors/gatherer.js";
import { nextTurn } from "../collectors/next-turn.js";
import { shutdownSchema } from "../collectors/options.js";
import { type Env, checkEnvArgument } from "../envs/env.js";
import { cat } from "../tensordict/stack.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import { Background } from "./background.js";
import { Dispatcher, type DispatcherParts } from "./dispatcher.js";
import { Ledger } from "./ledger.js";
import { type ParallelCollectorOptions, type ParallelSettings, WHERE, readOptions } from "./options.js";
import type { Delivery } from "./orders.js";
import { checkIndependent, planCollection } from "./plan.js";
import type { PolicySource } from "./policy.js";
import { openQueueTransport } from "./queue/transport.js";
import { ThreadTransport } from "./thread-transport.js";
import { WeightSource } from "./weight-source.js";

/** A collector whose environment, transforms and policy run in worker threads, or on other machines. */
export class ParallelCollector implements Iterable<TensorDict>, AsyncIterable<TensorDict> {
  /** All options but `redis`, with the defaults filled in and the totals rounded up. */
  readonly options: ParallelSettings;
  private readonly dispatcher: Dispatcher;
  private readonly background = new Background(async () => (await this.another()) !== undefined);
  /** What calls throw after {@link shutdown}. */
  private readonly shutDown = new InputError(`${WHERE}: it has been shut down. Make a new one.`);
  private latest = summarize([]);
  private isCollecting = false;
  private closing?: Promise<void>;

  /** The workers make their copies after `env`, and take over its state. Without a policy, actions are random. */
  static async create(env: Env, policy: PolicySource, options: ParallelCollectorOptions): Promise<ParallelCollector> {
    checkEnvArgument(WHERE, env);
    const { settings, redis } = readOptions(options, env.numEnvs);
    const { workerTimeout, signal } = settings;
    const plan = await planCollection(env, policy, settings);
    const weights = await WeightSource.open(policy, plan.policy, env);
    try {
      const template = new Gatherer(WHERE, env, weights.policy, settings);
      signal?.throwIfAborted();
      const transport = await (redis === undefined
        ? ThreadTransport.open(plan, { workerTimeout, signal })
        : openQueueTransport(plan, { redis, workerTimeout, signal }));
      const ledger = new Ledger(template, plan, settings.mode);
      return new ParallelCollector(env, { transport, ledger, weights, template, settings });
    } catch (error) {
      weights.dispose();
      throw error;
    }
  }

  private constructor(
    /** The template. The collector does not step it, but follows its `setParams`. */
    readonly env: Env,
    private readonly parts: DispatcherParts,
  ) {
    this.options = parts.settings;
    this.dispatcher = new Dispatcher(parts);
    this.options.signal?.addEventListener("abort", this.abort);
    if (this.options.signal?.aborted) this.abort();
  }

  /** The frames handed out so far. */
  get frames(): number {
    return this.parts.template.frames;
  }

  /** The episodes that ended in the latest batch. */
  get episodes(): EpisodeSummary {
    return this.latest;
  }

  /** From 0, one more for each {@link updatePolicy}, and for each order before which an agent has changed the weights. */
  get policyVersion(): number {
    return this.parts.template.version.current;
  }

  /** Only in sync mode on threads. The caller's thread sleeps while a batch is collected. */
  *[Symbol.iterator](): Generator<TensorDict, void> {
    while (!this.isOver) {
      this.checkIdle();
      this.checkUsable();
      yield this.handOut(this.dispatcher.nextBlocking());
    }
  }

  /** A loop that is left early can be taken up again by another. */
  async *[Symbol.asyncIterator](): AsyncGenerator<TensorDict, void> {
    while (!this.isOver) {
      this.checkIdle();
      const batch = await this.another();
      if (!batch) return;
      yield batch;
      await nextTurn();
    }
  }

  /** One more batch, whatever `totalFrames` says. */
  async collect(): Promise<TensorDict> {
    this.checkIdle();
    return this.next();
  }

  /** Collects into `replay` in the background, until {@link pause} or `totalFrames`. */
  start(): void {
    if (!this.options.replay)
      throw new InputError(`${WHERE}: start() collects into a ReplayBuffer. Pass one as the option "replay".`);
    if (!this.background.isRunning) this.checkIdle();
    this.checkUsable();
    this.background.start();
  }

  /** Resolves when nothing more will be added to `replay`. Rejects with the background's error, if it has had one. */
  pause(): Promise<void> {
    return this.background.pause();
  }

  /**
   * Gives true once the collector has reached `frames`, or false if the background has stopped short of that. Rejects
   * with the background's error, if it has had one.
   */
  async waitForFrames(frames: number): Promise<boolean> {
    if (!(typeof frames === "number" && frames >= 0))
      throw new InputError(`${WHERE}: waitForFrames takes a number of frames, but got ${show(frames)}.`);
    return this.background.until(() => this.frames >= frames);
  }

  /** Starts new episodes in all copies, or in `copies`. With a seed, their random streams start again from it. */
  reset(options?: CollectorResetOptions): void {
    const given = this.parts.template.readReset(options);
    this.checkIdle();
    this.checkUsable();
    if (this.parts.ledger.reset(given)) this.dispatcher.discard();
  }

  /** Counts a new version of the policy. A factory's policy takes the weights from each shard's next order on. */
  updatePolicy(weights?: TensorDict | NetworkPolicy): void {
    const { weights: source, template, transport } = this.parts;
    const wasPristine = source.isPristine();
    source.update(weights);
    template.updatePolicy();
    // A runner that has had weights could not go back to the factory's own for an older order.
    if (wasPristine && !source.isPristine() && !transport.keepsState && this.options.mode === "async")
      this.dispatcher.discard();
  }

  /** As of the latest batch that was handed out, even after a fault. Any collector of this environment can restore it. */
  snapshot(): TensorDict {
    return this.parts.ledger.snapshot();
  }

  /** Goes on from a snapshot of any collector with this environment and policy. Restore the policy's weights first. */
  restore(snapshot: TensorDict): void {
    this.checkIdle();
    this.checkUsable();
    this.parts.ledger.restore(snapshot);
    this.dispatcher.discard();
  }

  /** Ends any loop and the workers, drops the batches under way, and closes the template unless told not to. */
  async shutdown(options?: { closeEnv?: boolean }): Promise<void> {
    const { closeEnv } = parseOptions(`${WHERE}: shutdown`, shutdownSchema, options);
    return (this.closing ??= this.close(closeEnv));
  }

  private readonly abort = (): void => this.dispatcher.fail(this.options.signal?.reason);

  /** Whether it was told to end. */
  private get isCancelled(): boolean {
    const { signal } = this.options;
    const { end } = this.dispatcher;
    return end !== undefined && (end.reason === this.shutDown || (!!signal?.aborted && end.reason === signal.reason));
  }

  private get isOver(): boolean {
    return this.isCancelled || this.closing !== undefined || this.frames >= this.options.totalFrames;
  }

  /** The next batch of a loop, if it has one. */
  private async another(): Promise<TensorDict | undefined> {
    try {
      return this.isOver ? undefined : await this.next();
    } catch (error) {
      if (this.isCancelled) return undefined;
      throw error;
    }
  }

  private async next(): Promise<TensorDict> {
    this.checkUsable();
    this.isCollecting = true;
    try {
      return await this.dispatcher.next((deliveries) => this.handOut(deliveries));
    } finally {
      this.isCollecting = false;
    }
  }

  private handOut(deliveries: readonly Delivery[]): TensorDict {
    const batches = deliveries.map(({ batch }) => batch);
    this.latest = summarize(deliveries.map(({ ends }) => ends));
    return finish(WHERE, batches.length > 1 ? cat(batches, 1) : batches[0], this.options);
  }

  private async close(closeEnv: boolean): Promise<void> {
    this.options.signal?.removeEventListener("abort", this.abort);
    try {
      await this.dispatcher.stop(this.shutDown);
    } finally {
      this.parts.weights.dispose();
      if (closeEnv) this.env.close();
    }
  }

  private checkIdle(): void {
    if (this.background.isRunning)
      throw new InputError(`${WHERE}: it is collecting in the background. Write "await collector.pause()" first.`);
    if (this.isCollecting) throw new InputError(`${WHERE}: a batch is still under way. Await collect() first.`);
  }

  private checkUsable(): void {
    this.dispatcher.check();
    this.background.check();
    this.parts.template.checkTransforms();
    checkIndependent(this.env);
  }
}
