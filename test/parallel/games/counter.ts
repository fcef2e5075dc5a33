import { appendFileSync } from "node:fs";
import { setImmediate } from "node:timers/promises";
import { type Copies, Env, type EnvOptions, type BoxSpec, type DiscreteSpec, spec } from "lockstep-rl";

/** A batched class whose rules are async. Each copy counts up from 100 times its number. */
export default class Counter extends Env<BoxSpec<"float32">, DiscreteSpec, { log: string }> {
  private readonly counts = this.allocate("counts");

  constructor(options?: EnvOptions<{ log: string }>) {
    super({ id: "Counter-v0", observation: spec.box(), action: spec.discrete(2), params: { log: "" } }, options);
  }

  override close(): void {
    if (this.params.log[0]) appendFileSync(this.params.log[0], `closed ${this.firstCopy}\n`);
  }

  protected resetCopies(copies: Copies): void {
    for (const i of copies) this.buffers.observation[i] = this.counts[i] = 100 * (this.firstCopy + i);
  }

  protected async stepCopies(copies: Copies): Promise<void> {
    await setImmediate();
    for (const i of copies) this.buffers.observation[i] = ++this.counts[i];
  }
}
