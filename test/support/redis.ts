import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const COMMAND = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));

/** A process of a test's own. */
export interface Started {
  readonly child: ChildProcess;
  /** Both streams, so far. */
  output(): string;
  /** Resolves once the output matches. */
  says(pattern: RegExp): Promise<void>;
  readonly exited: Promise<number | null>;
  stop(signal?: NodeJS.Signals): Promise<number | null>;
}

export function start(command: string, args: readonly string[], options: { cwd?: string; env?: object } = {}): Started {
  const child = spawn(command, args, { cwd: options.cwd, env: { ...process.env, ...options.env } });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.on("data", (chunk: Buffer) => {
      output += chunk.toString();
      child.emit("output");
    });
  }
  const exited = once(child, "close").then(([code]) => code as number | null);
  return {
    child,
    exited,
    output: () => output,
    says: (pattern) =>
      new Promise((resolve, reject) => {
        const look = (): void => {
          if (pattern.test(output)) resolve();
        };
        child.on("output", look);
        look();
        exited.then(() => reject(new Error(`${command} ended without saying ${pattern.source}:\n${output}`)), reject);
      }),
    stop(signal = "SIGKILL") {
      child.kill(signal);
      return exited;
    },
  };
}

export interface TestRedis {
  readonly url: string;
  readonly port: number;
  /** The server's process, as it is now. */
  server(): Started;
  /** Kills the server and starts it on the same port. It keeps only what it has saved. */
  restart(args?: readonly string[]): Promise<void>;
  stop(): Promise<void>;
}

/** Starts a real redis-server on a free port of the loopback interface. With `tls`, `args` must name its certificate. */
export async function startRedis(args: readonly string[] = [], { tls = false } = {}): Promise<TestRedis> {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), "close");
  const folder = mkdtempSync(join(tmpdir(), "lockstep-redis-"));
  const ports = tls ? ["--port", "0", "--tls-port", `${port}`] : ["--port", `${port}`];
  async function launch(more: readonly string[]): Promise<Started> {
    const started = start("redis-server", [...ports, "--bind", "127.0.0.1", "--dir", folder, "--save", "", ...more]);
    await started.says(/Ready to accept connections/);
    return started;
  }
  let server = await launch(args);
  return {
    url: `${tls ? "rediss" : "redis"}://127.0.0.1:${port}`,
    port,
    server: () => server,
    async restart(more = args) {
      await server.stop();
      server = await launch(more);
    },
    async stop() {
      await server.stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

/** Starts `lockstep worker`, and waits until it listens. */
export async function startWorker(
  url: string,
  args: readonly string[] = [],
  options?: Parameters<typeof start>[2],
): Promise<Started> {
  const worker = start(process.execPath, [COMMAND, "worker", "--redis", url, ...args], options);
  await worker.says(/waits for jobs/);
  return worker;
}
