import { type TensorDict, checkEnv, evaluate, make, tensor } from "lockstep-rl";
import { describe, expect, it } from "vitest";

describe("Memory-v0", () => {
  it("shows the cue once, asks after each copy's delay, and pays only for that choice", async () => {
    const env = await make("Memory-v0", { numEnvs: 2, params: { delay: [3, 1], jitter: 0 } });
    const right = (td: TensorDict) => td.set("action", tensor([1, 1], { dtype: "int32" }));
    const rollout = env.rollout(4, right);
    const of = (key: string, copy: number) => (rollout.get(key).toArray() as unknown[][]).map((step) => step[copy]);
    const [[cue]] = of("observation", 0) as number[][];
    expect(Math.abs(cue)).toBe(1);
    expect(of("observation", 0)).toEqual([
      [cue, 0],
      [0, 0],
      [0, 0],
      [0, 1],
    ]);
    expect(of("next.reward", 0)).toEqual([0, 0, 0, cue]);
    expect(of("next.terminated", 0).map(Number)).toEqual([0, 0, 0, 1]);
    expect(of("next.terminated", 1).map(Number)).toEqual([0, 1, 0, 1]);
  });

  it("adds up to `jitter` steps to the delay", async () => {
    const { lengths } = await evaluate(await make("Memory-v0", { numEnvs: 50 }), undefined, { episodes: 50 });
    expect(new Set(lengths)).toEqual(new Set([11, 12, 13]));
  });

  it("draws the cue only at the start", async () => {
    const env = await make("Memory-v0", { numEnvs: 8, params: { delay: 2, jitter: 0 } });
    const pictures = () => new Set(Array.from({ length: 8 }, (_, copy) => env.render({ mode: "ansi", copy }))).size;
    const td = env.reset();
    expect(pictures()).toBe(2);
    env.step(td.set("action", env.sampleAction()));
    expect(pictures()).toBe(1);
  });

  it.each([0, 1.5, 1001])("refuses the delay %s", async (delay) => {
    const start = async () => (await make("Memory-v0", { params: { delay } })).reset();
    await expect(start()).rejects.toThrow(/"delay" must be a whole number from 1 to 1000/);
  });

  it("passes checkEnv", async () => {
    expect(await checkEnv("Memory-v0")).toEqual([]);
  });
});
