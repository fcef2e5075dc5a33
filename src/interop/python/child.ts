import { type ChildProcessByStdio, spawn } from "node:child_process";
import { once } from "node:events";
import type { Readable, Writable } from "node:stream";
import { fileURLToPath } from "node:url";
import { InputError, LockstepError } from "../../checks/errors.js";
import { builtFile } from "../../checks/platform.js";
import { show } from "../../checks/words.js";
import { LONGEST_TIMER } from "../../parallel/options.js";
import { GREETING, type Message, PREFIX_BYTES, frame, lengthOf, unframe } from "./wire.js";

const BOOTSTRAP = "import sys; sys.path.insert(0, sys.argv.pop()); from lockstep_rl.host import main; main()";
const IS_WINDOWS = process.platform === "win32";
/** How long it gets to close its environments, in milliseconds. */
const GRACE = 1500;

/** The share of a worker's time limit that Python gets, so that there is time to end it and to say so. */
export const PATIENCE = 0.9;

interface Reply {
  readonly error?: string;
  readonly isInputError?: boolean;
}

/** A Python process that answers one message at a time. What it prints goes to standard error. */
export class PythonChild {
  private readonly child: ChildProcessByStdio<Writable, Readable, null>;
  private readonly ended: Promise<unknown>;
  private chunks: Buffer[] = [];
  private received = 0;
  private hasGreeted = false;
  private pending?: { resolve(message: Buffer): void; reject(error: Error): void };
  private failure?: Error;
  private limit?: { seconds: number; timer: NodeJS.Timeout };

  constructor(
    private readonly where: string,
    python = process.env.LOCKSTEP_PYTHON?.trim() ? process.env.LOCKSTEP_PYTHON : IS_WINDOWS ? "python" : "python3",
  ) {
    const args = ["-c", BOOTSTRAP, fileURLToPath(builtFile("../python"))];
    // In a group of its own, it does not get the terminal's Ctrl-C, and can be ended with all that it has started.
    const child = (this.child = spawn(python, args, { stdio: ["pipe", "pipe", "inherit"], detached: !IS_WINDOWS }));
    this.ended = once(child, "exit").catch(() => undefined);
    child.stdout.on("data", (chunk: Buffer) => this.receive(chunk));
    // Its exit tells more than a broken pipe does.
    child.stdin.on("error", () => undefined);
    child.on("error", (error: NodeJS.ErrnoException) => {
      this.failure ??= new InputError(
        `${where}: cannot run Python as ${show(python)} (${error.code ?? error.message}). Install Python 3.9 or later ` +
          '(on Debian: apt-get install python3), or name yours in LOCKSTEP_PYTHON or the option "python".',
      );
      this.pending?.reject(this.failure);
    });
    child.on("exit", (code, signal) => {
      const how = signal ? `was killed by ${signal}` : `exited with code ${code ?? "?"}`;
      const remedy = this.hasGreeted ? "What it printed last may tell why." : `Is ${show(python)} Python 3.9 or later?`;
      const failure = (this.failure ??= new LockstepError(`${where}: its Python process ${how}. ${remedy}`));
      this.kill();
      // Its last answer may still be on the way.
      setTimeout(() => this.pending?.reject(failure), 20);
    });
  }

  /** @param seconds - After these, the process is ended. */
  async ask<Header>(header: object, parts: readonly Uint8Array[], seconds: number): Promise<Message<Header>> {
    if (this.failure) throw this.failure;
    const answer = new Promise<Buffer>((resolve, reject) => (this.pending = { resolve, reject }));
    this.child.stdin.write(frame(header, parts));
    this.watch(seconds);
    try {
      const message = unframe<Header & Reply>(await answer);
      const { error, isInputError } = message.header;
      if (error === undefined) return message;
      // Python's traceback is in the message. This thread's stack would add nothing, and repeat that.
      throw Object.assign(new (isInputError ? InputError : LockstepError)(`${this.where}: ${error}`), { stack: "" });
    } finally {
      this.pending = undefined;
    }
  }

  /** The end of its input is its sign to close the environments and leave. */
  async close(): Promise<void> {
    this.failure ??= new InputError(`${this.where} has been closed. Make a new one.`);
    this.child.stdin.end();
    const timer = setTimeout(() => this.kill(), GRACE);
    await this.ended;
    clearTimeout(timer);
  }

  /** One timer serves all orders. */
  private watch(seconds: number): void {
    if (this.limit?.seconds === seconds) this.limit.timer.refresh();
    else {
      clearTimeout(this.limit?.timer);
      const timer = setTimeout(() => this.pending && this.giveUp(seconds), Math.min(1000 * seconds, LONGEST_TIMER));
      this.limit = { seconds, timer };
    }
  }

  private giveUp(seconds: number): void {
    this.failure ??= new LockstepError(
      `${this.where}: its Python process has not answered for ${+seconds.toFixed(1)} s, and was ended. ` +
        'Its stack is on standard error. Look for an endless loop there, or raise "workerTimeout".',
    );
    // The signal may wake it, but an answer after that counts for nothing.
    this.child.stdout.removeAllListeners("data");
    if (!IS_WINDOWS && this.hasGreeted) this.child.kill("SIGUSR1");
    setTimeout(() => this.kill(), 50);
  }

  private kill(): void {
    const { pid } = this.child;
    try {
      if (pid !== undefined) process.kill(IS_WINDOWS ? pid : -pid, "SIGKILL");
    } catch {
      // It has gone already.
    }
  }

  private receive(chunk: Buffer): void {
    this.chunks.push(chunk);
    this.received += chunk.length;
    if (!this.hasGreeted) {
      const all = Buffer.concat(this.chunks);
      const at = all.indexOf(GREETING);
      if (at < 0) return;
      process.stderr.write(all.subarray(0, at));
      this.hasGreeted = true;
      this.chunks = [all.subarray(at + GREETING.length)];
      this.received = this.chunks[0].length;
    }
    if (this.received < PREFIX_BYTES) return;
    if (this.chunks[0].length < PREFIX_BYTES) this.chunks = [Buffer.concat(this.chunks)];
    if (this.received < lengthOf(this.chunks[0])) return;
    const message = this.chunks.length === 1 ? this.chunks[0] : Buffer.concat(this.chunks);
    [this.chunks, this.received] = [[], 0];
    this.pending?.resolve(message);
  }
}
