import { availableParallelism } from "node:os";
import { MessageChannel, type MessagePort, Worker, receiveMessageOnPort } from "node:worker_threads";
import { InputError, LockstepError, messageOf } from "../checks/errors.js";
import { builtFile } from "../checks/platform.js";
import { settle } from "../envs/async-rules.js";
import { DEFAULT_WORKER_TIMEOUT, LONGEST_TIMER } from "./options.js";
import {
  CALLER,
  type Call,
  type Death,
  NO_TASK,
  type Reply,
  type Stop,
  type SupervisorSetup,
  WORKER,
  createLines,
  errorOf,
  spin,
  wake,
} from "./protocol.js";

/** What a worker's program offers to calls. Arguments and results go by structured clone. */
export type Methods<M> = { [K in keyof M]: (...args: never[]) => unknown };

/** A call that is under way. Give it to `wait` or to `result`, once. */
export interface Ticket<T> {
  readonly worker: number;
  readonly id: number;
  /** Only carries the type. */
  readonly value?: T;
}

export interface BridgeOptions {
  /** The file that each worker runs, from the package's root folder of code: "registry/env-worker.js". */
  readonly program: string;
  /** One for each worker. They open error messages. */
  readonly names: readonly string[];
  /** In seconds. */
  readonly timeout?: number;
}

/** How long workers get to tidy up, and then to end, in milliseconds. */
const GRACE = 2000;

/**
 * Worker threads that a synchronous caller can drive. A task is a number in shared memory, and costs no message. A call
 * carries data. A thread in `Atomics.wait` cannot see a worker die, so a supervisor thread owns them.
 *
 * A worker that throws fails that task or call. One that ends or hangs ends them all. None keeps the process alive.
 */
export class Bridge<M extends Methods<M>> {
  private readonly caller: Int32Array;
  private readonly lines: Int32Array[];
  private readonly ports: MessagePort[];
  private readonly supervisor: MessagePort;
  private readonly maySpin: boolean;
  private readonly timeout: number;
  private readonly replies = new Map<number, Reply>();
  private readonly taskFaults: (LockstepError | undefined)[] = [];
  private calls = 0;
  private lettersRead = 0;
  private failure?: LockstepError;
  private isStopped = false;

  constructor(private readonly options: BridgeOptions) {
    const count = options.names.length;
    const cores = availableParallelism();
    const { caller, workers } = createLines(count);
    const [own, ...channels] = Array.from({ length: count + 1 }, () => new MessageChannel());
    [this.caller, this.lines] = [caller, workers];
    [this.supervisor, this.ports] = [own.port1, channels.map(({ port1 }) => port1)];
    this.maySpin = count < cores;
    this.timeout = 1000 * (options.timeout ?? DEFAULT_WORKER_TIMEOUT);
    const workerData: SupervisorSetup = {
      program: builtFile(options.program).href,
      caller,
      port: own.port2,
      // One core stays free for the caller.
      workers: workers.map((line, k) => ({ caller, line, port: channels[k].port2, maySpin: k < cores - 1 })),
    };
    const transferList = [own, ...channels].map(({ port2 }) => port2);
    // Flags such as --input-type or --eval concern the caller's program alone.
    const thread = new Worker(builtFile("parallel/supervisor.js"), { workerData, transferList, execArgv: [] });
    thread.on("error", (error) => {
      this.failure ??= new LockstepError(`The workers' supervisor failed: ${messageOf(error)}`, { cause: error });
      wake(caller);
    });
    thread.unref();
  }

  /** Has each of `workers` run a task, and returns when all have. */
  run(workers: readonly number[], task: number): void {
    const { caller, lines } = this;
    this.checkOpen();
    Atomics.store(caller, CALLER.busy, workers.length);
    for (const worker of workers) {
      Atomics.store(lines[worker], WORKER.task, task);
      wake(lines[worker]);
    }
    if (!this.block(this.isIdle, this.timeout)) {
      const hung = lines.findIndex((line) => Atomics.load(line, WORKER.task) !== NO_TASK);
      if (hung >= 0) throw this.giveUp(hung);
    }
    if (this.taskFaults.length === 0) return;
    const [first] = this.taskFaults.splice(0).filter((fault) => fault !== undefined);
    throw first;
  }

  /** Starts a call. A worker answers its calls in their order. */
  post<K extends keyof M & string>(
    worker: number,
    method: K,
    ...args: Parameters<M[K]>
  ): Ticket<Awaited<ReturnType<M[K]>>> {
    this.checkOpen();
    const call: Call = { id: this.calls++, method, args };
    try {
      this.ports[worker].postMessage(call);
    } catch (error) {
      throw new InputError(`${this.options.names[worker]} can be sent only plain data: ${messageOf(error)}`);
    }
    Atomics.add(this.lines[worker], WORKER.calls, 1);
    wake(this.lines[worker]);
    return { worker, id: call.id };
  }

  /** The result of a call. The thread sleeps until it comes. */
  wait<T>(ticket: Ticket<T>): T {
    if (!this.block(() => this.replies.has(ticket.id), this.timeout)) throw this.giveUp(ticket.worker);
    return this.take(ticket);
  }

  /** The results of calls. If some fail, it throws the first one's error once all have ended. */
  waitAll<T>(tickets: readonly Ticket<T>[]): T[] {
    const missing = (): Ticket<T> | undefined => tickets.find(({ id }) => !this.replies.has(id));
    const late = this.block(() => !missing(), this.timeout) ? undefined : missing();
    if (late) throw this.giveUp(late.worker);
    try {
      return tickets.map((ticket) => this.take(ticket));
    } finally {
      for (const { id } of tickets) this.replies.delete(id);
    }
  }

  /** The results of the workers' first calls. They must load their code for those, so they get at least a minute. */
  async started<T>(tickets: readonly Ticket<T>[]): Promise<T[]> {
    const results = tickets.map((ticket) => this.result(ticket, Math.max(this.timeout, 1000 * DEFAULT_WORKER_TIMEOUT)));
    await settle(results);
    return Promise.all(results);
  }

  /** The result of a call, with the event loop running meanwhile. */
  async result<T>(ticket: Ticket<T>, milliseconds = this.timeout): Promise<T> {
    const deadline = performance.now() + milliseconds;
    // A pending `waitAsync` alone would let the process exit.
    const keepAlive = setInterval(() => undefined, LONGEST_TIMER);
    try {
      for (;;) {
        const seen = Atomics.load(this.caller, CALLER.events);
        this.readLetters();
        if (this.replies.has(ticket.id)) return this.take(ticket);
        this.checkOpen();
        const left = deadline - performance.now();
        if (left <= 0) throw this.giveUp(ticket.worker, milliseconds);
        await Atomics.waitAsync(this.caller, CALLER.events, seen, left).value;
      }
    } finally {
      clearInterval(keepAlive);
    }
  }

  /** Gives the `last` calls two seconds, and then ends every thread. Throws if one of those calls did. */
  close(last: (worker: number) => Ticket<unknown> | undefined = () => undefined): void {
    try {
      this.readLetters();
      if (this.failure) return;
      const tickets = this.lines.flatMap((_, worker) => last(worker) ?? []);
      this.block(() => this.failure !== undefined || tickets.every(({ id }) => this.replies.has(id)), GRACE);
      for (const ticket of tickets) if (this.replies.has(ticket.id)) this.take(ticket);
    } finally {
      this.stop({});
      this.failure ??= new InputError(`${this.options.names[0]} has been closed. Make a new one.`);
      wake(this.caller);
    }
  }

  private readonly isIdle = (): boolean => Atomics.load(this.caller, CALLER.busy) === 0;

  /** Sleeps until `isReady`, and says whether that came in time. Throws if a worker has ended. */
  private block(isReady: () => boolean, milliseconds: number): boolean {
    const { caller } = this;
    for (let deadline: number | undefined; ;) {
      const seen = Atomics.load(caller, CALLER.events);
      // A task's fault is sent before the task counts as done, so the letters are read once more after that.
      this.readLetters();
      if (isReady()) {
        this.readLetters();
        return true;
      }
      this.checkOpen();
      if (this.maySpin && spin(caller, seen)) continue;
      const now = performance.now();
      deadline ??= now + milliseconds;
      if (now >= deadline) return false;
      Atomics.wait(caller, CALLER.events, seen, deadline - now);
    }
  }

  private readLetters(): void {
    const letters = Atomics.load(this.caller, CALLER.letters);
    if (letters === this.lettersRead) return;
    this.lettersRead = letters;
    const { names } = this.options;
    this.ports.forEach((port, worker) => {
      for (const reply of drain<Reply>(port)) {
        if (reply.id !== undefined) this.replies.set(reply.id, reply);
        else if (reply.fault) this.taskFaults[worker] = errorOf(names[worker], reply.fault);
      }
    });
    for (const { worker, fault } of drain<Death>(this.supervisor)) this.failure ??= errorOf(names[worker], fault);
  }

  private take<T>({ worker, id }: Ticket<T>): T {
    const { value, fault } = this.replies.get(id) ?? {};
    this.replies.delete(id);
    if (fault) throw errorOf(this.options.names[worker], fault);
    return value as T;
  }

  private checkOpen(): void {
    if (!this.failure) return;
    this.stop({});
    throw this.failure;
  }

  private giveUp(worker: number, milliseconds = this.timeout): LockstepError {
    const [{ fault } = {}] = this.stop({ hung: worker });
    const message =
      `it has not answered for ${milliseconds / 1000} s, so the workers were stopped.${fault?.message ?? ""} ` +
      'Look for an endless loop or a promise that never settles, or raise "workerTimeout".';
    this.failure = errorOf(this.options.names[worker], { message, stack: fault?.stack });
    wake(this.caller);
    return this.failure;
  }

  /** Ends all threads, and returns the supervisor's last words. A thread within a native call may take longer. */
  private stop(order: Stop): Death[] {
    if (this.isStopped) return [];
    this.isStopped = true;
    this.supervisor.postMessage(order);
    Atomics.wait(this.caller, CALLER.ended, 0, GRACE);
    const deaths = drain<Death>(this.supervisor);
    for (const port of [this.supervisor, ...this.ports]) port.close();
    return deaths;
  }
}

function drain<T>(port: MessagePort): T[] {
  const letters: T[] = [];
  for (let next; (next = receiveMessageOnPort(port));) letters.push(next.message as T);
  return letters;
}
