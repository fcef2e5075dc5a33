import type { Redis } from "ioredis";
import { InputError, LockstepError, messageOf } from "../../checks/errors.js";
import { type Peers, loadPeers } from "./peers.js";
import { type Address, readUrl } from "./url.js";

const CONNECT_SECONDS = 5;
const REFUSED = /^(?:WRONGPASS|NOAUTH|ERR invalid password|ERR DB index)/;

export interface LinkOptions {
  readonly redis: string;
  /** The seconds for which Redis may be out of reach, once it has been reached. */
  readonly patience: number;
  /** The milliseconds between two looks at it. */
  readonly pulse: number;
  /** Ends the wait for the first connection. */
  readonly signal?: AbortSignal;
}

/**
 * A connection to Redis for commands, and one for news. They come back by themselves, and commands wait meanwhile.
 * The client's own errors hold the command that failed, which may be AUTH, so none leaves here, even as a cause.
 */
export class Link {
  readonly client: Redis;
  readonly listener: Redis;
  /** Called once, if Redis stays away or turns us away. */
  onFailure?: (error: LockstepError) => void;
  private failure?: LockstepError;
  private lastError?: unknown;
  private timer?: NodeJS.Timeout;

  private constructor(
    readonly peers: Peers,
    private readonly address: Address,
  ) {
    this.client = new peers.Client({
      ...address.options,
      lazyConnect: true,
      protocol: 2,
      maintNotifications: "disabled",
      maxRetriesPerRequest: null,
      connectTimeout: 1000 * CONNECT_SECONDS,
      disconnectTimeout: 100,
      retryStrategy: (attempt) => Math.min(50 * attempt, 500),
    });
    this.listener = this.client.duplicate();
    for (const connection of [this.client, this.listener]) {
      // Whoever waits for something holds a timer.
      connection.on("connect", () => connection.stream.unref());
      // The client makes its socket just after this event.
      connection.on("connecting", () => setImmediate(hearAllErrors, connection));
      connection.on("ready", () => (this.lastError = undefined));
      connection.on("error", (error: unknown) => {
        this.lastError = error;
        if (!this.timer || REFUSED.test(messageOf(error))) this.fail(this.explain(error));
      });
    }
    this.client.setMaxListeners(0);
  }

  static async open({ redis, patience, pulse, signal }: LinkOptions): Promise<Link> {
    const address = readUrl(redis);
    const link = new Link(await loadPeers(), address);
    try {
      await link.promptly(Promise.all([link.client.connect(), link.listener.connect()]), signal);
      if (link.failure) throw link.failure;
    } catch (error) {
      link.close();
      throw error;
    }
    link.watch(patience, pulse);
    return link;
  }

  get name(): string {
    return this.address.name;
  }

  get database(): number {
    return this.address.options.db;
  }

  /** The result of `work`, unless that takes over five seconds. */
  async promptly<T>(work: Promise<T>, signal?: AbortSignal): Promise<T> {
    let outcome: { value: T } | undefined;
    try {
      outcome = await within(1000 * CONNECT_SECONDS, work, signal);
    } catch (error) {
      throw this.failure ?? this.explain(error);
    }
    signal?.throwIfAborted();
    if (outcome) return outcome.value;
    throw this.failure ?? this.unreachable(`no answer for ${CONNECT_SECONDS} s`);
  }

  /** An error of the client's as one of ours. */
  explain(error: unknown): LockstepError {
    if (error instanceof LockstepError) return error;
    const reason = this.describe(error);
    const refusal = (remedy: string): InputError => new InputError(`Redis at ${this.name} says "${reason}". ${remedy}`);
    if (reason.startsWith("ERR DB")) return refusal("Check the database's number in the URL.");
    if (REFUSED.test(reason)) return refusal("Check the user name and the password in the URL.");
    if (reason.startsWith("NOPERM")) return refusal("Give its user the rights ~lockstep:* &lockstep:* +@all.");
    if (reason.startsWith("OOM")) return new LockstepError(`Redis at ${this.name} is full. Raise its maxmemory.`);
    if (/certificate/i.test(reason)) {
      return new LockstepError(
        `Redis at ${this.name} is not trusted: ${reason}. For a private authority, add ?ca=file.pem to the URL.`,
      );
    }
    return this.unreachable(reason);
  }

  close(): void {
    clearInterval(this.timer);
    this.onFailure = undefined;
    for (const connection of [this.client, this.listener]) {
      hearAllErrors(connection);
      connection.disconnect();
    }
  }

  /** It counts pulses and not time, so that a thread that was busy does not blame Redis. */
  private watch(patience: number, pulse: number): void {
    let missed = -1;
    this.timer = setInterval(() => {
      if (++missed === 0) {
        const answered = (): number => (missed = -1);
        Promise.all([this.client.ping(), this.listener.ping()]).then(answered, answered);
      } else if (missed * pulse >= 1000 * patience) {
        const detail = this.lastError === undefined ? "" : ` (${this.describe(this.lastError)})`;
        this.fail(this.unreachable(`no answer for ${patience} s${detail}`));
      }
    }, pulse).unref();
  }

  private describe(error: unknown): string {
    const first: unknown = error instanceof AggregateError ? error.errors[0] : error;
    // A server that does not know a command repeats its arguments.
    const text = messageOf(first).replace(/,? with args[^]*|\.?\s*$/, "");
    const { password } = this.address.options;
    return password ? text.replaceAll(password, "***") : text;
  }

  private unreachable(reason: string): LockstepError {
    return new LockstepError(
      `Cannot use Redis at ${this.name}: ${reason}. Check that it runs there, and whether it wants redis:// or rediss://.`,
    );
  }

  private fail(error: LockstepError): void {
    if (this.failure) return;
    this.failure = error;
    this.onFailure?.(error);
  }
}

/** The client hears only a socket's first error. One of TLS may have a second, which would end the process. */
function hearAllErrors({ stream }: Partial<Pick<Redis, "stream">>): void {
  stream?.on("error", ignore);
}

/** The result of `work`, or nothing if the time or the signal comes first. */
export function within<T>(
  milliseconds: number,
  work: Promise<T>,
  signal?: AbortSignal,
): Promise<{ value: T } | undefined> {
  let giveUp: () => void, timer: NodeJS.Timeout;
  const late = new Promise<undefined>((resolve) => {
    giveUp = () => resolve(undefined);
    timer = setTimeout(giveUp, signal?.aborted ? 0 : milliseconds);
    signal?.addEventListener("abort", giveUp);
  });
  return Promise.race([work.then((value) => ({ value })), late]).finally(() => {
    clearTimeout(timer);
    signal?.removeEventListener("abort", giveUp);
  });
}

export function ignore(): void {
  // Used where the next roll call or the keys' expiry makes up for a failure.
}
