import { InputError } from "../checks/errors.js";
import { zeros } from "../tensordict/tensor.js";
import { TensorDict } from "../tensordict/tensordict.js";
import { type Copies, CopyPicker } from "./copies.js";
import type { Core } from "./core.js";
import { type Act, type Policy, bindPolicy } from "./policy.js";
import { PolicyState } from "./policy-state.js";
import { NO_HINTS, type Stage } from "./stage.js";
import { Tracks } from "./tracks.js";

const MAX_BATCH_BYTES = 2 ** 33;
const MAX_TENSOR_LENGTH = 2 ** 32 - 1;

export interface RunnerOptions {
  greedy?: boolean;
  state?: PolicyState;
  /** Hears of the copies whose episodes have just ended, before they are reset. */
  onEnd?: (copies: Copies) => void;
}

/** A time-major batch, with the tracks to copy before each step and after it. */
export interface Recording {
  readonly batch: TensorDict;
  readonly before: Tracks;
  readonly after: Tracks;
}

/** The loop of rollouts, collectors and evaluation: act, step, and reset the copies that have finished. */
export class Runner {
  /** What a transition records besides `next`. */
  readonly td: TensorDict;
  /** The steps of the latest recording. */
  recorded = 0;
  private latest: Copies = [];
  private readonly state: PolicyState;
  private readonly act: Act;
  private readonly ended: CopyPicker;

  constructor(
    private readonly core: Core,
    readonly stage: Stage,
    policy: Policy | undefined,
    private readonly options: RunnerOptions = {},
  ) {
    this.state = options.state ?? new PolicyState(core.numEnvs);
    const bound = bindPolicy(policy, stage.port, {
      state: this.state,
      where: core.id,
      random: core.actionRandom,
      greedy: options.greedy ?? false,
    });
    this.td = bound.td;
    this.act = bound.act;
    this.ended = new CopyPicker();
  }

  /** Resets `copies`, by default all. */
  start(copies = this.core.all): void {
    this.stage.reset(copies, NO_HINTS);
    this.state.clear(copies);
  }

  /** One step of `copies`, of which nothing is kept. */
  step(copies: Copies): void {
    this.act(copies);
    this.stage.step(copies);
    this.restartEnded(copies);
  }

  /**
   * `steps` steps of all copies, as a batch of size [steps, numEnvs]. It fills `reuse` if given one. An abort leaves all
   * but the first {@link recorded} rows unwritten.
   */
  record(steps: number, reuse?: Recording, signal?: AbortSignal): Recording {
    const { all } = this.core;
    this.act(all);
    // A policy function shows which keys it adds only when it has acted.
    const recording = reuse ?? this.allocate(steps);
    for (let t = 0; t < steps; t++) {
      if (t > 0) this.act(all);
      recording.before.record(t);
      this.stage.step(all);
      recording.after.record(t);
      this.restartEnded(all);
      this.recorded = t + 1;
      if (signal?.aborted) break;
    }
    return recording;
  }

  /** For each copy, whether its episode ended at the latest step. */
  endedLast(): Uint8Array {
    const flags = new Uint8Array(this.core.numEnvs);
    for (const i of this.latest) flags[i] = 1;
    return flags;
  }

  private restartEnded(among: Copies): void {
    const ended = (this.latest = this.ended.pick(among, this.stage.port.signals.done));
    if (ended.length === 0) return;
    this.options.onEnd?.(ended);
    this.start(ended);
  }

  private allocate(steps: number): Recording {
    const { id, numEnvs } = this.core;
    const sources = [this.td.exclude("next"), new TensorDict({ next: this.stage.port.output }, [numEnvs])].map((dict) =>
      dict.leaves(),
    );
    const sizes = sources.flat().map(([, { data }]) => data);
    const bytes = sizes.reduce((sum, data) => sum + data.byteLength, 0);
    const most = Math.floor(Math.min(MAX_BATCH_BYTES / bytes, ...sizes.map((data) => MAX_TENSOR_LENGTH / data.length)));
    if (steps > most) {
      throw new InputError(
        `${id}: a batch of ${steps} steps of ${numEnvs} copies is too large to hold (the limit is 8 GiB). ` +
          `Collect at most ${most} steps (${most * numEnvs} frames) at a time.`,
      );
    }
    const batch = new TensorDict({}, [steps, numEnvs], ["time", "env"]);
    const [before, after] = sources.map(
      (leaves) =>
        new Tracks(
          leaves.map(([path, { data, shape, dtype, device }]) => {
            const rows = zeros([steps, ...shape], dtype, device);
            batch.set(path, rows);
            return { live: data, rows: rows.data };
          }),
        ),
    );
    return { batch, before, after };
  }
}
