import { readFileSync } from "node:fs";
import {
  type Copies,
  Env,
  type Spec,
  type TensorDict,
  type Transform,
  TransformedEnv,
  spec,
  tensor,
} from "lockstep-rl";
import { expect } from "vitest";

export interface Setup {
  /** A float32 [3]; `grid` [2, 1, 3], `arm.angle` [2] and `b` [1]; or a uint8 [5, 7, 3]. Floats lie in [-2, 2]. */
  observation?: "vector" | "nested" | "image";
  /** One of 4, or two numbers from [-1, 0] to [1, 4]. */
  action?: "discrete" | "box";
  /** Copy i's episodes last `lengths[i]` steps and one more, by turns. Odd copies are truncated, even ones terminate. */
  lengths?: number[];
}

const floats = (...shape: number[]) => spec.box({ low: -2, high: 2, shape });
const OBSERVATIONS: Record<string, Spec> = {
  vector: floats(3),
  nested: spec.composite({ grid: floats(2, 1, 3), arm: spec.composite({ angle: floats(2) }), b: floats(1) }),
  image: spec.box({ shape: [5, 7, 3], dtype: "uint8" }),
};
const ACTIONS = { discrete: spec.discrete(4), box: spec.box({ low: [-1, 0], high: [1, 4] }) };

/** The twin of test/traces/scripted.py: no randomness, and copies that end at different times. */
export class Scripted extends Env {
  /** For each copy, the numbers of every action that reached it, end to end. */
  readonly received: number[][];
  private readonly lengths: number[];
  private readonly episode = this.allocate("episode").fill(-1);
  private readonly time = this.allocate("time");

  constructor({ observation = "vector", action = "discrete", lengths = [3, 5, 2] }: Setup = {}) {
    super(
      { id: "Scripted-v0", observation: OBSERVATIONS[observation], action: ACTIONS[action] },
      { numEnvs: lengths.length },
    );
    this.lengths = lengths;
    this.received = lengths.map(() => []);
  }

  protected resetCopies(copies: Copies): void {
    for (const i of copies) {
      this.episode[i]++;
      this.time[i] = 0;
      this.observe(i);
    }
  }

  protected stepCopies(copies: Copies): void {
    const { input, signals } = this.stage.port;
    for (const i of copies) {
      const action = Array.from(input.get("action").index(i).data);
      this.received[i].push(...action);
      this.time[i]++;
      signals.reward[i] = ((this.mix(i, 5) % 13) - 6) / 2 + action.reduce((sum, part) => sum + part) / 4;
      if (this.time[i] >= this.lengths[i] + (this.episode[i] % 2)) signals[i % 2 ? "truncated" : "terminated"][i] = 1;
      this.observe(i);
    }
  }

  private mix(i: number, k: number): number {
    return 7 * i + 29 * this.episode[i] + (this.time[i] + 3 * k + 2) ** 2 + 11 * k;
  }

  private observe(i: number): void {
    let element = 0;
    for (const [, leaf] of this.stage.port.output.select("observation").leaves()) {
      const { data } = leaf.index(i);
      for (let k = 0; k < data.length; k++) {
        const mixed = this.mix(i, element++);
        data[k] = leaf.dtype === "uint8" ? mixed % 256 : ((mixed % 17) - 8) / 4;
      }
    }
  }
}

/** What `record` in scripted.py returns. */
export interface Trace {
  setup: Setup;
  received: number[][];
  rollout: Record<string, { dtype: string; shape: number[]; data: number[] }>;
}

/** The traces in test/traces/torchrl/<name>.json, by their names. */
export function readTraces(name: string): Record<string, Trace> {
  const text = readFileSync(new URL(`../traces/torchrl/${name}.json`, import.meta.url), "utf8");
  return JSON.parse(text) as Record<string, Trace>;
}

/** Takes the trace's actions in its environment, through `transforms`. */
export function replay(trace: Trace, transforms: Transform[]): { rollout: TensorDict; received: number[][] } {
  const base = new Scripted(trace.setup);
  const env = new TransformedEnv(base, transforms);
  const { data, shape } = trace.rollout.action;
  const { dtype, shape: each } = env.stage.port.input.get("action");
  const actions = tensor(data, { dtype, shape: [shape[0], ...each] });
  let t = 0;
  return { rollout: env.rollout(shape[0], (td) => td.set("action", actions.index(t++))), received: base.received };
}

/**
 * Holds a replay to the trace: the same keys, dtypes, shapes and values, and the same actions at the environment.
 * TorchRL's int64 stands for int32, and its last dimension of 1 for a scalar.
 *
 * @param options - `ignore` lists keys to leave out on both sides. `tolerance` is relative for values above 1.
 */
export function expectTrace(
  trace: Trace,
  transforms: Transform[],
  { ignore = [], tolerance = 2e-6 }: { ignore?: string[]; tolerance?: number } = {},
): void {
  const { rollout, received } = replay(trace, transforms);
  const wanted = (keys: string[]) => keys.filter((key) => !ignore.includes(key)).sort();
  const keys = wanted(Object.keys(trace.rollout));
  expect(wanted(rollout.leaves().map(([path]) => path.join(".")))).toEqual(keys);
  const expectClose = (ours: ArrayLike<number>, theirs: number[], what: string) => {
    const near = (value: number, k: number) => Math.abs(value - theirs[k]) <= tolerance * Math.max(1, Math.abs(value));
    expect(
      Array.from(ours, (value, k) => (near(value, k) ? theirs[k] : value)),
      what,
    ).toEqual(theirs);
  };
  for (const key of keys) {
    const [ours, { dtype, shape, data }] = [rollout.get(key), trace.rollout[key]];
    const scalar = ours.shape.length === 2 && shape.length === 3;
    expect([ours.dtype, scalar ? [...ours.shape, 1] : ours.shape], key).toEqual([
      dtype.replace("int64", "int32"),
      shape,
    ]);
    expectClose(ours.data, data, key);
  }
  received.forEach((actions, i) => expectClose(actions, trace.received[i], `the actions of copy ${i}`));
}
