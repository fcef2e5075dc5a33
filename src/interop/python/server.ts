// An environment behind a pair of pipes, for python/lockstep_rl/client.py.
import { readSync, writeSync } from "node:fs";
import * as z from "zod";
import { InputError, messageOf } from "../../checks/errors.js";
import { parseOptions, seed } from "../../checks/options.js";
import type { Env } from "../../envs/env.js";
import { checkRunning } from "../../envs/guard.js";
import { leavesOf } from "../../specs/composite.js";
import { GREETING, type Message, PREFIX_BYTES, Rows, frame, lengthOf, unframe } from "./wire.js";

/** File descriptors. */
export interface Pipes {
  readonly input: number;
  readonly output: number;
}

const MOST_BYTES = 2 ** 31;
const pause = new Int32Array(new SharedArrayBuffer(4));

/** Answers orders until its input ends. A failure to make the environment is the first and last answer. */
export async function serveEnv(open: () => Promise<Env>, pipes: Pipes): Promise<void> {
  write(pipes, GREETING);
  let env: Env;
  try {
    env = await open();
  } catch (error) {
    write(pipes, refusal(error));
    throw error;
  }
  try {
    const answer = answerer(env);
    write(pipes, frame(describe(env)));
    for (let message = read(pipes); message; message = read(pipes)) {
      let reply: Buffer;
      try {
        reply = answer(message);
      } catch (error) {
        reply = refusal(error);
      }
      write(pipes, reply);
    }
  } finally {
    env.close();
  }
}

function describe(env: Env): object {
  const { id, numEnvs, maxSteps, actionSpec, outputSpec, groups, renderModes, renderFps, core } = env;
  const inputs = groups.length > 0 ? actionSpec : { kind: "composite", fields: [["action", actionSpec]] };
  const { turnBased } = core;
  return {
    id,
    numEnvs,
    maxSteps,
    inputs,
    outputs: outputSpec,
    groups,
    turnBased,
    canRender: renderModes.length > 0,
    renderFps,
  };
}

function answerer(env: Env): (message: Message<unknown>) => Buffer {
  const { id, stage, core, numEnvs } = env;
  const { input, output, outputSpec } = stage.port;
  const pathsOf = (...args: Parameters<typeof leavesOf>) => leavesOf(...args).map(([path]) => path);
  const actions = new Rows(input, pathsOf(env.actionSpec, stage.port.groups ? [] : ["action"]));
  const outputs = new Rows(output, pathsOf(outputSpec));
  const copy = z
    .int()
    .min(0)
    .max(numEnvs - 1);
  const schema = z.object({
    op: z.enum(["reset", "step", "render"]),
    copies: z.array(copy).optional(),
    seed: seed.optional(),
    options: z.record(z.string(), z.unknown()).default({}),
    mode: z.enum(["ansi", "rgb_array"]).default("rgb_array"),
  });
  let hasStarted = false;
  return ({ header, body }) => {
    const order = parseOptions(id, schema, header);
    const { op, copies = core.all } = order;
    if (!hasStarted && (op !== "reset" || copies.length < numEnvs))
      throw new InputError(`${id}: no episode has started. Call reset() on all copies first.`);
    if (op === "render") {
      const picture = env.render({ mode: order.mode, copy: copies[0] });
      return typeof picture === "string" ? frame({ text: picture }) : frame({ shape: picture.shape }, [picture.data]);
    }
    if (op === "reset") {
      if (order.seed !== undefined) env.store.reseed(order.seed, copies);
      stage.reset(copies, order.options);
      hasStarted = true;
    } else {
      checkRunning(id, stage.port, copies);
      actions.unpack(body, copies);
      stage.step(copies);
    }
    return frame({}, outputs.pack(copies));
  };
}

function refusal(error: unknown): Buffer {
  return frame({ error: messageOf(error), isInputError: error instanceof InputError });
}

function read({ input }: Pipes): Message<unknown> | undefined {
  const fill = (buffer: Buffer, from: number): boolean => {
    for (let at = from; at < buffer.length;) {
      const count = patiently(() => readSync(input, buffer, at, buffer.length - at, null));
      if (count === 0) return false;
      at += count;
    }
    return true;
  };
  const prefix = Buffer.allocUnsafe(PREFIX_BYTES);
  if (!fill(prefix, 0)) return undefined;
  if (lengthOf(prefix) > MOST_BYTES)
    throw new InputError("The input is no message. Start `lockstep serve` through its Python client.");
  const message = Buffer.allocUnsafe(lengthOf(prefix));
  prefix.copy(message);
  return fill(message, PREFIX_BYTES) ? unframe(message) : undefined;
}

function write({ output }: Pipes, bytes: Buffer): void {
  for (let at = 0; at < bytes.length;) at += patiently(() => writeSync(output, bytes, at));
}

/** Node makes a pipe non-blocking as soon as `process.stdin` or `process.stdout` is touched. */
function patiently(transfer: () => number): number {
  for (;;) {
    try {
      return transfer();
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === "EOF") return 0;
      if (code !== "EAGAIN") throw error;
      Atomics.wait(pause, 0, 0, 0.1);
    }
  }
}
