import * as z from "zod";
import { InputError } from "../../checks/errors.js";
import { parseOptions } from "../../checks/options.js";
import type { Copies } from "../../envs/copies.js";
import { type EnvOptions, SETUP, type Setup } from "../../envs/description.js";
import { type SentDescription, receiveDescription } from "../../envs/description-json.js";
import type { Rendered } from "../../envs/drawing.js";
import { Env } from "../../envs/env.js";
import type { ResetHints } from "../../envs/stage.js";
import type { EnvPlan } from "../../parallel/crew.js";
import { DEFAULT_WORKER_TIMEOUT } from "../../parallel/options.js";
import { Streams } from "../../random/streams.js";
import type { Path } from "../../tensordict/key.js";
import { Tensor } from "../../tensordict/tensor.js";
import { TensorDict } from "../../tensordict/tensordict.js";
import { nextSeed } from "../foreign-objects.js";
import { PATIENCE, PythonChild } from "./child.js";
import { Rows } from "./wire.js";

/** Python's answer to "open". */
interface Opened {
  readonly description: SentDescription;
  readonly inputs: Path[];
  readonly outputs: Path[];
}

const hintsSchema = z.looseObject({
  seeds: z
    .array(
      z
        .int()
        .min(0)
        .max(2 ** 32 - 1),
    )
    .optional(),
});

/** Copies of an environment that run in one Python process. It lives in a worker thread, which can wait for that. */
export class PythonEnv extends Env {
  private readonly inputs: Rows;
  private readonly outputs: Rows;
  /** The copies whose next reset gives Python a seed. Later ones go on with Python's own generator. */
  private readonly unseeded: Uint8Array;
  private frames = new Map<number, Rendered>();

  static async open({ entry, id = entry, firstCopy, options, fixed, threads = {} }: EnvPlan): Promise<PythonEnv> {
    const { python, workerTimeout = DEFAULT_WORKER_TIMEOUT } = threads;
    const { numEnvs = 1, seed = 0 } = options;
    // These are the seeds of the first reset too, so a library that takes one only as it is built is built once.
    const streams = new Streams(seed, "env", numEnvs, firstCopy);
    const seeds = Array.from({ length: numEnvs }, (_, copy) => nextSeed(streams, copy));
    const child = new PythonChild(id, python);
    try {
      const order = { op: "open", source: entry.slice("py:".length), params: fixed?.values ?? {}, seeds, firstCopy };
      const { header } = await child.ask<Opened>(order, [], PATIENCE * Math.max(workerTimeout, DEFAULT_WORKER_TIMEOUT));
      const setup: Setup = { id, firstCopy, fixed, canWait: true };
      const description = { ...header.description, id };
      return new PythonEnv(child, PATIENCE * workerTimeout, { ...header, description }, {
        ...options,
        [SETUP]: setup,
      } as EnvOptions);
    } catch (error) {
      await child.close();
      throw error;
    }
  }

  private constructor(
    private readonly child: PythonChild,
    private readonly seconds: number,
    { description, inputs, outputs }: Opened,
    options: EnvOptions,
  ) {
    super(receiveDescription(description), options);
    const { port, table, store } = this.core;
    const buffers = new TensorDict({ root: port.output.exclude().update(port.input.exclude()) });
    for (const { name, td } of table?.seats ?? []) buffers.set(["agents", name], td);
    [this.inputs, this.outputs] = [inputs, outputs].map((paths) => new Rows(buffers, paths));
    this.unseeded = new Uint8Array(this.numEnvs).fill(1);
    store.addUnsaved("its state is in Python, from where nothing is unpickled.");
    store.onReseed((_seed, copies) => {
      for (const i of copies) this.unseeded[i] = 1;
    });
  }

  // eslint-disable-next-line @typescript-eslint/no-misused-promises -- A worker waits for it.
  override close(): Promise<void> {
    return this.child.close();
  }

  /** Fetches the pictures of `copies`, which `renderCopy` cannot wait for. */
  async fetchFrames(copies: Copies): Promise<void> {
    this.frames = new Map();
    for (const copy of copies) {
      const order = { op: "render", copy };
      const { header, body } = await this.child.ask<{ text?: string; shape: number[] }>(order, [], this.seconds);
      this.frames.set(copy, header.text ?? new Tensor(Uint8Array.from(body), header.shape, "uint8"));
    }
  }

  protected override renderCopy(copy: number): Rendered {
    return this.frames.get(copy);
  }

  protected async resetCopies(copies: Copies, hints: ResetHints): Promise<void> {
    const { firstCopy, unseeded } = this;
    const { seeds: given, ...options } =
      "seeds" in hints ? parseOptions(`${this.id}: reset`, hintsSchema, hints) : { ...hints, seeds: undefined };
    if (given && given.length < firstCopy + this.numEnvs)
      throw new InputError(`${this.id}: reset: "seeds" must have a number for each copy, but has ${given.length}.`);
    const seeds = copies.map((i) => given?.[firstCopy + i] ?? (unseeded[i] ? nextSeed(this.random, i) : null));
    for (const i of copies) unseeded[i] = 0;
    await this.move({ op: "reset", seeds, options }, copies, []);
  }

  protected stepCopies(copies: Copies): Promise<void> {
    return this.move({ op: "step" }, copies, this.inputs.pack(copies));
  }

  private async move(order: object, copies: Copies, parts: Uint8Array[]): Promise<void> {
    const header = copies.length === this.numEnvs ? order : { ...order, copies };
    this.outputs.unpack((await this.child.ask(header, parts, this.seconds)).body, copies);
  }
}
