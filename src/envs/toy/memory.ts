import { InputError } from "../../checks/errors.js";
import type { BoxSpec } from "../../specs/box.js";
import type { DiscreteSpec } from "../../specs/discrete.js";
import { spec } from "../../specs/spec.js";
import type { Copies } from "../copies.js";
import type { EnvOptions } from "../description.js";
import type { RenderContext, Rendered } from "../drawing.js";
import { Env } from "../env.js";
import { MEMORY_DISPLAY as display, drawMemory } from "./memory-drawing.js";

/** The most that either parameter may be. The time limit lies beyond both together. */
const LONGEST = 1000;

/** The choice comes `delay` steps after the cue, and up to `jitter` more, so that counting steps does not find it. */
const params = { delay: 10, jitter: 2 };

/**
 * The first observation shows a cue, left (-1) or right (1). Some steps later a signal asks for it: the matching
 * action, 0 or 1, earns 1 and the other -1. Earlier actions change nothing, so without a memory the mean return is 0.
 */
export class Memory extends Env<BoxSpec<"float32">, DiscreteSpec, typeof params> {
  private readonly cue = this.allocate("cue");
  /** The steps so far, and the step of the choice. */
  private readonly time = this.allocate("time");
  private readonly due = this.allocate("due");

  constructor(options?: EnvOptions<typeof params>) {
    const observation = spec.box({ low: [-1, 0], high: [1, 1] });
    const maxSteps = 2 * LONGEST + 2;
    super({ id: "Memory-v0", observation, action: spec.discrete(2), maxSteps, params, display }, options);
    for (let i = 0; i < this.numEnvs; i++) this.checkParams(i);
  }

  protected override renderCopy(copy: number, context: RenderContext): Rendered {
    return drawMemory(context, { cue: this.cue[copy], time: this.time[copy], delay: this.due[copy] });
  }

  protected resetCopies(copies: Copies): void {
    const { cue, time, due, random } = this;
    const { observation } = this.buffers;
    const { delay, jitter } = this.params;
    for (const i of copies) {
      this.checkParams(i);
      observation[2 * i] = cue[i] = 2 * random.integer(i, 2) - 1;
      observation[2 * i + 1] = time[i] = 0;
      due[i] = delay[i] + random.integer(i, jitter[i] + 1);
    }
  }

  protected stepCopies(copies: Copies): void {
    const { cue, time, due } = this;
    const { action, observation, reward, terminated } = this.buffers;
    for (const i of copies) {
      const isChoice = time[i]++ === due[i];
      observation[2 * i] = 0;
      observation[2 * i + 1] = Number(time[i] === due[i]);
      reward[i] = isChoice ? (2 * action[i] - 1) * cue[i] : 0;
      if (isChoice) terminated[i] = 1;
    }
  }

  private checkParams(copy: number): void {
    checkSteps("delay", this.params.delay[copy], 1, copy);
    checkSteps("jitter", this.params.jitter[copy], 0, copy);
  }
}

function checkSteps(name: string, steps: number, least: number, copy: number): void {
  if (Number.isInteger(steps) && steps >= least && steps <= LONGEST) return;
  throw new InputError(
    `Memory-v0: parameter "${name}" must be a whole number from ${least} to ${LONGEST}, but copy ${copy} has ${steps}.`,
  );
}
