import { inspect } from "node:util";
import {
  Compose,
  type TransformHooks,
  type Layer,
  RewardSign,
  RewardSum,
  StepCounter,
  TensorDict,
  Transform,
  TransformedEnv,
  make,
  spec,
  tensor,
} from "lockstep-rl";
import { describe, expect, it, vi } from "vitest";
import { acting, counter, flat, walker } from "../support/envs.js";

class Double extends Transform<{ key: string }> {
  bind({ outputs }: Layer): TransformHooks {
    const { data, spec: from } = outputs.read(this.options.key);
    const doubled = outputs.write(this.options.key, spec.box({ shape: from.shape }));
    return {
      update(copies) {
        for (const i of copies) for (let at = i * from.size; at < (i + 1) * from.size; at++) doubled[at] = 2 * data[at];
      },
    };
  }
}

const paying = async (transforms: Transform[]): Promise<TransformedEnv> =>
  new TransformedEnv(await make(counter, { params: { pay: 3, length: 3 } }), transforms);
const names = (list: Iterable<Transform>): string[] => Array.from(list, ({ name }) => name);

describe("a pipeline", () => {
  it("follows append, insert and remove", async () => {
    const sign = new RewardSign();
    const env = await paying([new RewardSum()]);
    const sums = (): number[] => flat(env.rollout(2), "next.episode_reward");
    expect(sums()).toEqual([3, 6]);
    env.insert(0, sign);
    expect(sums()).toEqual([1, 2]);
    env.append(new Double({ key: "episode_reward" }));
    expect(sums()).toEqual([2, 4]);
    env.remove(sign).remove(-1);
    expect([sums(), names(env.transforms)]).toEqual([[3, 6], ["RewardSum"]]);
  });

  it("needs a reset after a change", async () => {
    const env = await paying([]);
    const td = acting(env.reset());
    expect(() => env.append(new StepCounter()).step(td)).toThrow("Call reset()");
  });

  it("stays as it was if a change would leave a key missing", async () => {
    const env = await paying([new RewardSum(), new Double({ key: "episode_reward" })]);
    const td = acting(env.reset());
    expect(() => env.remove(0)).toThrow(
      'Double: there is no key "episode_reward". Keys: "observation", "reward", "terminated", "truncated", "done".',
    );
    expect(flat(env.step(td), "next.episode_reward")).toEqual([6]);
  });

  it("gives each transform the environment before it as its parent", async () => {
    const env = await paying([new StepCounter(), new RewardSign(), new RewardSum()]);
    const [first, second, third] = env.transforms;
    expect(first.parent).toBe(env.base);
    expect(second.parent?.outputSpec.has("step_count")).toBe(true);
    expect([second, third].map(({ parent }) => parent && flat(parent.rollout(1), "next.reward"))).toEqual([[3], [1]]);
    env.remove(second);
    expect(second.parent).toBeUndefined();
  });

  it("closes a transform when it leaves, and the others with the environment", async () => {
    const close = vi.fn<(name: string) => void>();
    class Closing extends Transform<{ name: string }> {
      bind = (): TransformHooks => ({ close: () => close(this.options.name) });
    }
    const env = await paying([new Closing({ name: "inner" }), new Closing({ name: "outer" })]);
    env.remove(1).close();
    expect(close.mock.calls).toEqual([["outer"], ["inner"]]);
  });

  it("prints as a numbered list", async () => {
    expect(inspect(await paying([new RewardSign(), new StepCounter({ maxSteps: 5 })]))).toBe(
      "Counter-v0 (1 copy) through [\n  0: RewardSign()\n  1: StepCounter(maxSteps: 5)\n]",
    );
  });
});

describe("Compose", () => {
  it("is a flat list", () => {
    const list = new Compose([new RewardSign(), new Compose([new RewardSum()])]).insert(1, new StepCounter());
    expect(names(list)).toEqual(["RewardSign", "StepCounter", "RewardSum"]);
    expect([list.at(-1).name, names(list.slice(1, 2)), list.remove(0).length]).toEqual([
      "RewardSum",
      ["StepCounter"],
      2,
    ]);
    expect(() => list.at(2)).toThrow("position 2 is out of range: use -2 to 1");
    expect(() => list.append(RewardSign as never)).toThrow("expected a transform");
  });

  it("refuses a change that its environment would miss", async () => {
    const list = new Compose([new RewardSign()]);
    await paying([list]);
    expect(() => list.append(new RewardSum())).toThrow("Call env.append");
  });
});

describe("apply", () => {
  const transforms = (): Transform[] => [
    new Double({ key: "observation.position" }),
    new RewardSign({ outKeys: ["last.sign"] }),
    new RewardSum(),
    new StepCounter(),
  ];
  const rollout = async (list: Transform[] = []): Promise<TensorDict> =>
    (await make(walker, { numEnvs: 3, transforms: list })).rollout(20);

  it("gives what the live pipeline gave, and leaves the batch alone", async () => {
    const stored = await rollout();
    expect(new Compose(transforms()).apply(stored)).toEqual(await rollout(transforms()));
    expect(stored).toEqual(await rollout());
  });

  it("finds time in any dimension", async () => {
    const result = new Compose(transforms()).apply((await rollout()).transpose(0, 1));
    expect(result.transpose(0, 1)).toEqual(await rollout(transforms()));
  });

  it("takes loose rows if the transform remembers nothing, and says so if it does", async () => {
    const rows = (await rollout()).reshape([-1]);
    const double = new Double({ key: "observation.position" });
    expect(double.apply(rows)).toEqual((await rollout([double])).reshape([-1]));
    expect(flat(new Double({ key: "x" }).apply(new TensorDict({ x: tensor([1, 2]) })), "x")).toEqual([2, 4]);
    expect(() => new RewardSum().apply(rows)).toThrow(
      'needs episodes: a batch with "next" and a dimension named "time"',
    );
  });

  it("refuses to end an episode that the batch goes on with", async () => {
    const stored = (await paying([])).rollout(6);
    expect(flat(new StepCounter({ maxSteps: 3 }).apply(stored), "next.truncated")).toEqual([0, 0, 1, 0, 0, 1]);
    expect(() => new StepCounter({ maxSteps: 2 }).apply(stored)).toThrow("would end the episode of copy 0 at step 1");
  });

  it("refuses a user's transform that changes actions", async () => {
    class Still extends Transform {
      bind({ inputs }: Layer): TransformHooks {
        inputs.write("action", spec.discrete(1));
        return {};
      }
    }
    const stored = await rollout();
    expect(() => new Still().apply(stored)).toThrow("Still needs a running environment");
  });
});
