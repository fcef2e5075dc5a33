import { type Env, RewardSum, StepCounter, type TensorDict, defineEnv, make, spec, stepMdp } from "lockstep-rl";
import { expect, it } from "vitest";
import { acting, counter, flat, ints, walker } from "../support/envs.js";

function play(env: Env, start: TensorDict, steps: number): TensorDict[] {
  let td = start;
  return Array.from({ length: steps }, () => {
    const transition = env.step(td.set("action", env.sampleAction()));
    td = env.reset(stepMdp(transition).set("_reset", transition.get("next.done")));
    return transition;
  });
}

it.each([walker, "CartPole-v1", "Acrobot-v1"])(
  "replays the same future, here or in a new environment %#",
  async (source) => {
    const transforms = [new StepCounter({ maxSteps: 6 }), new RewardSum()];
    const [env, other] = await Promise.all([0, 1].map((seed) => make(source, { numEnvs: 3, seed, transforms })));
    env.rollout(4);
    const snapshot = env.snapshot();
    const future = play(env, env.restore(snapshot), 20);
    expect(play(env, env.restore(snapshot), 20)).toEqual(future);
    expect(play(other, other.restore(snapshot), 20)).toEqual(future);
  },
);

it("covers parameters, and spreads chosen copies over a batch of another size", async () => {
  const env = await make(counter, { numEnvs: 2, params: { start: [10, 20], pay: [1, 2] } });
  env.step(acting(env.reset()));
  const planner = await make(counter, { numEnvs: 3 });
  const next = planner.step(acting(planner.restore(env.snapshot(), { from: [1, 1, 0] }))).get("next");
  expect([flat(next, "observation"), flat(next, "reward")]).toEqual([
    [22, 22, 12],
    [2, 2, 1],
  ]);
});

const holding = (make: () => object) =>
  defineEnv({
    id: "Holder-v0",
    observation: spec.box(),
    action: spec.discrete(1),
    params: { mode: "easy" },
    reset: () => ({ held: make() }),
    step: (state, _action, { params }) => {
      expect([state.held, params.mode]).toEqual([make(), "hard"]);
      return { reward: 1 };
    },
    observe: () => 0,
  });

it("keeps what JSON would lose", async () => {
  const definition = holding(() => ({ best: -Infinity, grid: Uint8Array.of(1), seen: new Set([1]), none: undefined }));
  const [env, other] = await Promise.all([make(definition, { params: { mode: "hard" } }), make(definition)]);
  env.reset();
  expect(flat(other.step(acting(other.restore(env.snapshot()))), "next.reward")).toEqual([1]);
});

it("refuses a state that would come back as something else", async () => {
  class Game {
    score = 0;
  }
  const env = await make(holding(() => new Game()));
  env.reset();
  expect(() => env.snapshot()).toThrow("Holder-v0: cannot snapshot state.held of copy 0.");
});

it("refuses a snapshot of anything else, and loses nothing", async () => {
  const env = await make("CartPole-v1", { numEnvs: 2 });
  env.reset();
  const before = env.snapshot();
  const refusals = [
    [await make("Acrobot-v1", { numEnvs: 2 }), 'it was taken of "Acrobot-v1"'],
    [await make("CartPole-v1", { numEnvs: 3 }), "it has 2 copies, but the snapshot holds 3"],
    [await make("CartPole-v1", { numEnvs: 2, transforms: [new StepCounter()] }), "Use the same transforms"],
  ] as const;
  for (const [other, message] of refusals) expect(() => env.restore(other.snapshot())).toThrow(message);
  expect(() => env.restore(before.clone().set("version", ints(2)))).toThrow(
    "it has format 2, but this release reads 1",
  );
  expect(env.snapshot()).toEqual(before);
});
