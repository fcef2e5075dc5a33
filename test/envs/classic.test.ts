import { readFileSync } from "node:fs";
import { type BoxSpec, type Env, TensorDict, make, tensor } from "lockstep-rl";
import { describe, expect, it } from "vitest";
import { cos, sin } from "../../src/envs/classic/math.js";
import { RunningMoments } from "../../src/objectives/moments.js";
import { flat } from "../support/envs.js";

interface Bounds {
  low: (number | null)[];
  high: (number | null)[];
}
type Step = [
  action: number | number[],
  state: number[],
  observation: number[],
  reward: number,
  terminated: boolean,
  truncated: boolean,
];
interface Trace {
  maxSteps: number;
  observationSpace: Bounds;
  actionSpace: Bounds | { n: number };
  starts: Record<"min" | "max" | "mean" | "std", number[]>;
  episodes: { params?: Record<string, number>; start: number[]; steps: Step[] }[];
}

const stateOf = (env: Env) => (env as Env & { state: Float64Array }).state;
const bare = (name: string) => name.toLowerCase().replaceAll("_", "");

function expectBounds({ low, high }: BoxSpec, space: Bounds): void {
  expect(Array.from(low)).toEqual(space.low.map((bound) => Math.fround(bound ?? -Infinity)));
  expect(Array.from(high)).toEqual(space.high.map((bound) => Math.fround(bound ?? Infinity)));
}

describe.each(["CartPole-v1", "Pendulum-v1", "Acrobot-v1", "MountainCar-v0", "MountainCarContinuous-v0"])(
  "%s",
  (id) => {
    const trace = JSON.parse(readFileSync(new URL(`../traces/gymnasium/${id}.json`, import.meta.url), "utf8")) as Trace;

    it("has Gymnasium's spaces and time limit", async () => {
      const env = await make(id);
      expect(env.maxSteps).toBe(trace.maxSteps);
      expectBounds(env.observationSpec as BoxSpec, trace.observationSpace);
      if ("n" in trace.actionSpace) expect(env.actionSpec).toMatchObject(trace.actionSpace);
      else expectBounds(env.actionSpec as BoxSpec, trace.actionSpace);
    });

    it("starts from Gymnasium's distribution", async () => {
      const env = await make(id, { numEnvs: 10_000 });
      env.reset();
      const { min, max, mean, std } = trace.starts;
      const moments = new RunningMoments(mean.length);
      moments.update(stateOf(env));
      mean.forEach((_, k) => {
        const column = stateOf(env).filter((_value, at) => at % mean.length === k);
        const ours = [Math.min(...column), Math.max(...column), moments.mean[k], Math.sqrt(moments.variance[k])];
        [min[k], max[k], mean[k], std[k]].forEach((theirs, which) => {
          // Four standard errors of the difference of two means of 10,000.
          expect(Math.abs(ours[which] - theirs)).toBeLessThanOrEqual(0.057 * std[k]);
        });
      });
    });

    // Gymnasium works out parts of a step in float32, and the chaotic systems would grow that difference.
    it("takes each of Gymnasium's steps from Gymnasium's state", async () => {
      for (const { params = {}, start, steps } of trace.episodes) {
        const env = await make(id);
        for (const [theirs, value] of Object.entries(params)) {
          env.setParams({ [Object.keys(env.params).find((ours) => bare(ours) === bare(theirs)) ?? theirs]: value });
        }
        env.reset();
        stateOf(env).set(start);
        for (const [action, state, observation, reward, terminated, truncated] of steps) {
          const dtype = Array.isArray(action) ? "float32" : "int32";
          const next = env.step(new TensorDict({ action: tensor([action], { dtype }) }, [1])).get("next");
          expect(stateOf(env)).toBeCloseToAll(state, 2e-7);
          expect([...flat(next, "observation"), ...flat(next, "reward")]).toBeCloseToAll(
            [...observation, reward],
            1e-6,
          );
          expect([flat(next, "terminated"), flat(next, "truncated")]).toEqual([
            [Number(terminated)],
            [Number(truncated)],
          ]);
          stateOf(env).set(state);
        }
      }
    });
  },
);

it("has a sine and a cosine as exact as Math's", () => {
  const angles = Array.from({ length: 1001 }, (_, k) => (k - 500) / 1000);
  expect(angles.map(sin)).toBeCloseToAll(angles.map(Math.sin), 1e-16);
  expect(angles.map(cos)).toBeCloseToAll(angles.map(Math.cos), 3e-16);
});
