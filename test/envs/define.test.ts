import { type EnvDefinition, defineEnv, make, spec } from "lockstep-rl";
import { expect, it } from "vitest";
import { counter, flat } from "../support/envs.js";

it("passes plain actions in, and takes nested, flat and typed observations", async () => {
  const actions: unknown[] = [];
  const grid = spec.box({ shape: [2, 2], dtype: "uint8" });
  const env = await make(
    defineEnv({
      id: "Shapes-v0",
      observation: spec.composite({ rows: grid, flat: grid, alive: spec.box({ dtype: "bool" }) }),
      action: spec.composite({ push: spec.box({ low: 1, high: 1, shape: [2, 1] }), gear: spec.discrete(1) }),
      info: spec.composite({ score: spec.box() }),
      reset: () => ({}),
      step: (_state, action) => ({ reward: 0, info: { score: actions.push(action) } }),
      observe: () => ({
        rows: [
          [1, 2],
          [3, 4],
        ],
        flat: Uint8Array.of(1, 2, 3, 4),
        alive: true,
      }),
    }),
  );
  const batch = env.rollout(2);
  expect(actions[0]).toEqual({ push: [[1], [1]], gear: 0 });
  expect(batch.index(0).get("next.observation.rows").toArray()).toEqual([
    [
      [1, 2],
      [3, 4],
    ],
  ]);
  expect(batch.get("observation.flat")).toEqual(batch.get("observation.rows"));
  expect([flat(batch, "next.info.score"), batch.has("info")]).toEqual([[1, 2], false]);
});

it("hands the options of a reset to the definition", async () => {
  const env = await make({
    ...counter,
    reset: ({ options }: { options: Record<string, unknown> }) => ({ count: Number(options.from) }),
  });
  expect(flat(env.reset(undefined, { options: { from: 4 } }), "observation")).toEqual([4]);
});

const shared = { count: 0 };

it.each<[Record<string, unknown>, string]>([
  [{ observe: () => [1, 2] }, 'Counter-v0: observe() must give "observation" as one number, but copy 0 has [1, 2].'],
  [
    { observation: spec.box({ shape: [3] }), observe: () => [1, 2] },
    "as an array of numbers of shape [3], but copy 0 has [1, 2].",
  ],
  [{ observation: spec.box({ shape: [2] }), observe: () => [1, undefined] }, "copy 0 has [1, undefined]"],
  [{ observation: spec.box({ dtype: "uint8" }), observe: () => 300 }, "values 0 to 255, but copy 0 has 300"],
  [{ observation: spec.discrete(2), observe: () => 2 }, "values 0 to 1, but copy 0 has 2"],
  [
    { observation: spec.composite({ a: spec.box() }), observe: () => ({ b: 1 }) },
    '"observation.a" as one number, but copy 0 has undefined',
  ],
  [{ observe: () => NaN }, '"observation" must be finite, but copy 0 has NaN.'],
  [{ step: () => ({ reward: NaN }) }, '"reward" must be finite, but copy 0 has NaN.'],
  [{ step: () => ({ terminated: true }) }, 'step() must give "reward" as a number, but copy 0 has undefined.'],
  [{ step: () => ({ reward: 0, done: true }) }, 'unknown key "done" for copy 0. Return "terminated"'],
  [{ step: () => ({ reward: 0, terminated: "no" }) }, '"terminated" as true or false, but copy 0 has "no"'],
  [
    { step: () => Promise.resolve({ reward: 0 }) },
    "step() returned a promise, which only a worker thread can wait for",
  ],
  [{ step: () => JSON.parse("{") as unknown }, "Counter-v0: step() threw for copy 0: "],
  [{ reset: () => shared }, "reset() must return a new object each time"],
  [{ actionMask: () => [true] }, '"action_mask" as an array of booleans of shape [3]'],
  [{ actionMask: () => [0, 0, 0] }, '"action_mask" allows copy 0 no action.'],
  [{ action: spec.box(), actionMask: () => [] }, "an action mask needs a spec.discrete action"],
  [{ maxStep: 5 }, 'defineEnv: unknown option "maxStep". Did you mean "maxSteps"?'],
  [{ observe: undefined }, '"observe" must be a function, but is missing.'],
  [{ action: 2 }, '"action" must be a spec, such as'],
])("explains a faulty definition: %#", async (change, message) => {
  const definition = { ...counter, ...change } as EnvDefinition;
  await expect(make(definition, { numEnvs: 2 }).then((env) => env.rollout(1))).rejects.toThrow(message);
});
