import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import {
  type GaeInput,
  MultiStep,
  TensorDict,
  type VtraceInput,
  gae,
  td0,
  tdLambda,
  tensor,
  vtrace,
} from "../../src/index.js";

describe("by arithmetic", () => {
  const one = {
    rewards: [1],
    values: [0],
    nextValues: [10],
    numEnvs: 1,
    gamma: 0.9,
    lambda: 1,
    logProbs: [0],
    oldLogProbs: [0],
  };

  it.each([
    [0, 1, 10],
    [1, 0, 1],
    [1, 1, 1],
  ])("terminated %i and truncated %i give the target %i", (terminated, truncated, target) => {
    const input = { ...one, terminated: [terminated], truncated: [truncated] };
    expect([td0(input)[0], tdLambda(input)[0], vtrace(input).targets[0]]).toEqual([target, target, target]);
  });

  it("carries nothing across a truncation", () => {
    const none = [0, 0, 0];
    const input = {
      ...one,
      rewards: [1, 1, 100],
      values: none,
      nextValues: none,
      terminated: [0, 0, 1],
      truncated: [0, 1, 0],
    };
    expect(tdLambda(input)).toBeCloseToAll([1.9, 1, 100]);
    expect(vtrace({ ...input, logProbs: none, oldLogProbs: none }).targets).toBeCloseToAll([1.9, 1, 100]);
  });

  const two = { ...one, rewards: [1, 1], values: [0, 0], nextValues: [0, 20], terminated: [0, 0], truncated: [0, 0] };

  it("bootstraps at the end of a batch", () => {
    expect(tdLambda(two)).toBeCloseToAll([18.1, 19]);
    expect(tdLambda({ ...two, lambda: 0.5 })).toBeCloseToAll([1 + 0.45 * 19, 19]);
  });

  it("caps V-trace's ratios", () => {
    const { targets, advantages } = vtrace({ ...two, logProbs: [Math.log(0.25), 0], oldLogProbs: [Math.log(0.5), -3] });
    expect(targets).toBeCloseToAll([0.5 + 0.9 * 0.5 * 19, 19]);
    expect(advantages).toBeCloseToAll([0.5 * 18.1, 19]);
  });

  it("refuses input that does not fit together", () => {
    expect(() => td0({ ...two, nextValues: [0] })).toThrow(/"nextValues" must be as long/);
    expect(() => tdLambda({ ...two, numEnvs: 3 })).toThrow(/multiple of numEnvs/);
    expect(() => tdLambda({ ...two, lambda: 95 })).toThrow(/"lambda" must be from 0 to 1/);
  });
});

describe("against TorchRL", () => {
  const trace = JSON.parse(readFileSync(new URL("../traces/torchrl/returns.json", import.meta.url), "utf8")) as {
    input: GaeInput & VtraceInput & { n: number };
    multiStep: Record<"reward" | "observation" | "gamma" | "steps", number[]>;
  } & Record<"td0" | "tdLambda", number[]> &
    Record<"gae" | "vtrace", Record<"advantages" | "targets", number[]>>;
  const { input } = trace;

  it("agrees on TD(0) and TD(lambda)", () => {
    expect(td0(input)).toBeCloseToAll(trace.td0);
    expect(tdLambda(input)).toBeCloseToAll(trace.tdLambda);
  });

  it.each([
    ["gae", gae],
    // TorchRL's has no λ.
    ["vtrace", (steps: VtraceInput) => vtrace({ ...steps, lambda: 1 })],
  ] as const)("agrees on %s", (name, estimate) => {
    expect(estimate(input).advantages).toBeCloseToAll(trace[name].advantages);
    expect(estimate(input).targets).toBeCloseToAll(trace[name].targets);
  });

  it("agrees on MultiStep", () => {
    const { n, gamma, numEnvs } = input;
    const shape = [input.rewards.length / numEnvs, numEnvs];
    const [observation, shown, reward] = [input.values, input.nextValues, input.rewards].map((values) =>
      tensor(Array.from(values), { shape }),
    );
    const [terminated, truncated] = [input.terminated, input.truncated].map((flags) =>
      tensor(Array.from(flags), { shape, dtype: "bool" }),
    );
    const batch = new TensorDict({ observation, next: { observation: shown, reward, terminated, truncated } }, shape, [
      "time",
      "env",
    ]);
    const before = batch.clone();
    const next = new MultiStep({ n, gamma }).apply(batch).get("next");
    const expected = trace.multiStep;
    expect(next.get("reward").data).toBeCloseToAll(expected.reward);
    expect(next.get("observation").data).toBeCloseToAll(expected.observation);
    // TorchRL's gamma is not 0 after a termination, and its flags stay those of the first step.
    const ended = expected.steps.map((steps, at) => input.terminated[at + (steps - 1) * numEnvs]);
    expect(next.get("discount").data).toBeCloseToAll(expected.gamma.map((factor, at) => (ended[at] ? 0 : factor)));
    expect([...next.get("terminated").data]).toEqual(ended);
    expect(batch.equals(before)).toBe(true);
  });
});
