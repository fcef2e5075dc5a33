import {
  Argmax,
  Collector,
  EpsilonGreedy,
  type Exploration,
  GaussianNoise,
  OrnsteinUhlenbeck,
  type PolicyModule,
  Streams,
  TanhNormal,
  defineEnv,
  make,
  spec,
  valueAt,
} from "lockstep-rl";
import { expect, it } from "vitest";
import { momentsOf } from "../../src/objectives/moments.js";
import { flat } from "../support/envs.js";

const still = { observation: spec.box(), reset: () => null, step: () => ({ reward: 0 }), observe: () => 0 };
const masked = defineEnv({ ...still, id: "Masked-v0", action: spec.discrete(3), actionMask: () => [0, 1, 1] });
const wide = defineEnv({ ...still, id: "Wide-v0", action: spec.box({ low: -100, high: 100 }), maxSteps: 3 });

/** Explores from an action of 0. */
const fromZero = (module: Exploration): PolicyModule => ({
  bind(context) {
    const explore = module.bind(context);
    return (copies) => {
      context.td.get("action").data.fill(0);
      explore(copies);
    };
  },
});

it("reads a schedule along its line, and holds its end", () => {
  expect([0, 25, 100, 500].map((steps) => valueAt({ start: 1, end: 0.2, steps: 100 }, steps))).toEqual([
    1, 0.8, 0.2, 0.2,
  ]);
  expect(() => valueAt(() => NaN, 3)).toThrow("gave NaN for step 3");
  expect(() => new EpsilonGreedy({ epsilon: 2 })).toThrow('"epsilon" must be');
});

it("never takes a forbidden action, even one with the highest value", async () => {
  const env = await make(masked, { numEnvs: 1000 });
  const policy: PolicyModule = {
    bind(context) {
      const values = new Float32Array(3000).map((_, at) => [5, 2, 1][at % 3]);
      const acts = [new Argmax(3).sampler(context, values), new EpsilonGreedy({ epsilon: 0.1 }).bind(context)];
      return (copies) => acts.forEach((act) => act(copies));
    },
  };
  const shares = (greedy: boolean): number[] => {
    const actions = flat(new Collector(env, policy, { framesPerBatch: 40_000, greedy }).collect(), "action");
    return [0, 1, 2].map((choice) => actions.filter((action) => action === choice).length / actions.length);
  };
  const explored = shares(false);
  expect(explored).toBeCloseToAll([0, 0.95, 0.05], 0.004);
  expect([explored[0], shares(true)]).toEqual([0, [0, 1, 0]]);
});

it("adds Gaussian noise in units of half the range, within the bounds", async () => {
  const env = await make(wide, { numEnvs: 5000 });
  const noise = new GaussianNoise({ sigma: { start: 0.1, end: 5, steps: 10 } });
  expect(Math.sqrt(momentsOf(flat(env.rollout(2, fromZero(noise)), "action")).variance)).toBeCloseTo(10, 0);
  noise.steps = 10;
  const actions = flat(env.rollout(1, fromZero(noise)), "action");
  expect([Math.min(...actions), Math.max(...actions)]).toEqual([-100, 100]);
  expect(() => new Collector(env, new EpsilonGreedy({ epsilon: 1 }), { framesPerBatch: 5000 }).collect()).not.toThrow();
  await expect(make(masked).then((other) => other.rollout(1, noise))).rejects.toThrow("needs a box of floats");
});

it("lets Ornstein-Uhlenbeck noise build up, start again with each episode, and survive a snapshot", async () => {
  const policy = fromZero(new OrnsteinUhlenbeck({ sigma: 0.1, theta: 0.5, dt: 1 }));
  const collector = new Collector(await make(wide, { numEnvs: 10_000 }), policy, { framesPerBatch: 10_000 });
  const variances = [0, 1, 2, 3].map(() => momentsOf(flat(collector.collect(), "action")).variance);
  // v(t + 1) = v(t) / 4 + 100.
  expect(variances).toBeCloseToAll([100, 125, 131.25, 100], 0.04);
  const snapshot = collector.snapshot();
  const next = collector.collect();
  collector.restore(snapshot);
  expect(collector.collect().equals(next)).toBe(true);
});

it("gives the tanh-normal's density, exactly also where tanh rounds to 1", () => {
  const samples = new TanhNormal(spec.box({ low: -1, high: 1, shape: [1] })).reparameterize(2);
  samples.noise.set([0.5, 0]);
  samples.forward(Float32Array.of(0.3, Math.log(2), 30, 0));
  const normal = -0.5 * Math.log(2 * Math.PI);
  expect(samples.actions).toBeCloseToAll([Math.tanh(1.3), 1]);
  // -ln(1 - tanh²) is 2 ln cosh.
  expect(samples.logProbs).toBeCloseToAll([
    normal - 0.125 - Math.log(2) + 2 * Math.log(Math.cosh(1.3)),
    normal + 2 * Math.log(Math.cosh(30)),
  ]);
});

it("gives no gradient to a deviation that is clipped", () => {
  const samples = new TanhNormal(spec.box({ low: -1, high: 1 })).reparameterize(2);
  const gradient = new Float32Array(4);
  samples.forward(Float32Array.of(0, 3, 0, 0));
  samples.backward(new Float32Array(2), Float32Array.of(1, 1), gradient);
  expect([gradient[1], gradient[3]]).toEqual([0, -1]);
});

it("fills an array of any length with standard normals", () => {
  const values = new Float32Array(100_001);
  new Streams(0, "test").fillNormal(0, values);
  const { mean, variance } = momentsOf(values);
  const beyondTwo = values.filter((value) => Math.abs(value) > 2).length / values.length;
  expect([mean, variance, 10 * beyondTwo]).toBeCloseToAll([0, 1, 0.455], 0.02);
  expect(values.includes(0)).toBe(false);
});
