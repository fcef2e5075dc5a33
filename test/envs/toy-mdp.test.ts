import fc from "fast-check";
import {
  type Env,
  InputError,
  type ToyMDPParams,
  augmentedState,
  checkEnv,
  envSpec,
  imagine,
  make,
  optimalReturn,
  register,
  tensor,
  toyMdpTables,
} from "lockstep-rl";
import { describe, expect, it } from "vitest";
import { colorAt } from "../support/pictures.js";
import { setState, stepWith } from "../support/stepping.js";

const toy = (params: ToyMDPParams, options = {}): Promise<Env> => make("ToyMDP-v0", { ...options, params });
const column = (env: Env, steps: number, key: string): number[] => [...env.rollout(steps).get(key).data];
const mean = (values: number[]): number => values.reduce((sum, value) => sum + value) / values.length;
const deviation = (values: number[]): number => Math.sqrt(mean(values.map((value) => value ** 2)) - mean(values) ** 2);

/** Action 0 stays, and action 1 goes round three states. Leaving state 2 earns 1. */
const RING = {
  transitionFunction: [
    [0, 1],
    [1, 2],
    [2, 0],
  ],
  rewardFunction: [
    [0, 0],
    [0, 0],
    [0, 1],
  ],
  initStateDist: [1, 0, 0],
};
const PLANE = { stateSpaceType: "continuous", stateSpaceMax: 5, actionSpaceMax: 1 } as const;
const IMAGES = { imageRepresentations: true, imageWidth: 40, imageHeight: 30 };

it.each<ToyMDPParams>([
  {
    delay: 2,
    sequenceLength: 2,
    transitionNoise: 0.2,
    rewardNoise: 0.5,
    irrelevantFeatures: true,
    actionSpaceSize: [6, 3],
  },
  { ...IMAGES, imageTransforms: "shift,scale,rotate,flip" },
  { ...PLANE, ...IMAGES, transitionDynamicsOrder: 2, transitionNoise: 0.1, makeDenser: true },
  { stateSpaceType: "continuous", rewardFunction: "moveAlongALine", sequenceLength: 5, stateSpaceDim: 3 },
  {
    stateSpaceType: "grid",
    ...IMAGES,
    irrelevantFeatures: true,
    transitionNoise: 0.3,
    terminalStates: [[2, 2]],
    delay: 1,
  },
])("passes checkEnv, and is remade from its JSON, with %j", async (params) => {
  expect((await checkEnv("ToyMDP-v0", { params, steps: 30 })).filter(({ severity }) => severity === "error")).toEqual(
    [],
  );
  const env = await toy(params, { numEnvs: 3 });
  const again = await make(JSON.parse(JSON.stringify(envSpec(env))) as ReturnType<typeof envSpec>);
  expect(again.rollout(20).equals(env.rollout(20))).toBe(true);
});

describe("chance", () => {
  it("sends a noisy step to each other state alike", async () => {
    const env = await toy({ ...RING, transitionNoise: 0.3 }, { numEnvs: 20_000 });
    const next = env.step(env.reset().set("action", tensor(new Int32Array(20_000)))).get("next.observation").data;
    expect([0, 1, 2].map((state) => next.filter((to) => to === state).length / 20_000)).toBeCloseToAll(
      [0.7, 0.15, 0.15],
      0.01,
    );
  });

  it("replaces a noisy action on a grid with any other", async () => {
    const env = await toy({ stateSpaceType: "grid", gridShape: [1000, 1000], transitionNoise: 0.4 }, { numEnvs: 9000 });
    const step = env.step(env.reset().set("action", tensor(new Int32Array(18_000).fill(1), { shape: [9000, 2] })));
    const [from, to] = ["observation", "next.observation"].map((key) => step.get(key).data);
    const shares = new Array<number>(9).fill(0);
    for (let i = 0; i < 18_000; i += 2) shares[3 * (to[i] - from[i] + 1) + to[i + 1] - from[i + 1] + 1] += 1 / 9000;
    expect(shares).toBeCloseToAll([0.05, 0.05, 0.05, 0.05, 0.6, 0.05, 0.05, 0.05, 0.05], 0.015);
  });

  it("adds noise to rewards after their scale, and to each dimension on its own", async () => {
    const rewards = column(
      await toy({ rewardableSequences: [], rewardNoise: 0.5, rewardScale: 9, rewardShift: 2 }, { numEnvs: 500 }),
      20,
      "next.reward",
    );
    expect([mean(rewards), deviation(rewards)]).toBeCloseToAll([2, 0.5], 0.015);
    const env = await toy({ stateSpaceType: "continuous", transitionNoise: 0.25 }, { numEnvs: 5000 });
    const step = env.step(env.reset().set("action", tensor(new Float32Array(10_000), { shape: [5000, 2] })));
    const moves = Array.from(step.get("next.observation").data, (x, k) => x - step.get("observation").data[k]);
    expect([deviation(moves), mean(moves.slice(1).map((x, k) => x * moves[k]))]).toBeCloseToAll([0.25, 0], 0.006);
  });

  it("keeps the MDP apart from the episodes' seed, and each component apart from the others", async () => {
    const tables = async (params: ToyMDPParams, seed = 0) =>
      toyMdpTables(await toy({ sequenceLength: 2, ...params }, { seed }));
    const usual = await tables({});
    expect(await tables({}, 7)).toEqual(usual);
    expect((await tables({ mdpSeed: 1 })).transitionFunction).not.toEqual(usual.transitionFunction);
    const other = await tables({ seeds: { rewards: 1 } });
    expect(other.transitionFunction).toEqual(usual.transitionFunction);
    expect(other.rewardableSequences).not.toEqual(usual.rewardableSequences);
    const states = async (params: ToyMDPParams) => column(await toy(params, { numEnvs: 4 }), 50, "observation");
    expect(await states({ rewardNoise: 1 })).toEqual(await states({}));
    expect(await states({ seeds: { starts: 1 } })).not.toEqual(await states({}));
  });
});

describe("rules of the user's", () => {
  it("may be functions in a discrete MDP", async () => {
    const env = await toy({
      stateSpaceSize: 5,
      actionSpaceSize: 2,
      transitionFunction: (state: number, action: number) => (state + action) % 5,
      rewardFunction: (states: readonly number[], action: number) => 10 * states.length + states[0] + action,
      terminalStates: (state: number) => state === 3,
      initStateDist: [1, 0, 0, 0, 0],
      sequenceLength: 2,
      rewardNoise: () => 0.5,
    });
    env.reset();
    expect([1, 1, 1].map((action) => stepWith(env, action))).toMatchObject([
      { reward: 21.5 },
      { reward: 31.5 },
      { reward: 32.5, terminated: true },
    ]);
    await expect(make(envSpec(env))).rejects.toThrow(/lacks "params"/);
  });

  it("may be functions in a continuous one", async () => {
    const env = await toy({
      stateSpaceType: "continuous",
      stateSpaceDim: 1,
      transitionFunction: ([x]: number[], [push]: number[]) => [2 * x + push],
      rewardFunction: (states: readonly number[][]) => states[1][0] - states[0][0],
    });
    env.reset();
    setState(env, "history", [1]);
    expect(stepWith(env, [0.5])).toMatchObject({ observation: [2.5], reward: 1.5 });
  });
});

it("pays every n steps also when the delay is a sequence or longer", async () => {
  const rewardableSequences = [{ states: [0, 0], reward: 1 }];
  const env = await toy({
    ...RING,
    rewardFunction: undefined,
    rewardableSequences,
    sequenceLength: 2,
    delay: 3,
    rewardEveryNSteps: true,
  });
  env.reset();
  expect(Array.from({ length: 8 }, () => stepWith(env, 0).reward)).toEqual([0, 0, 0, 0, 1, 0, 1, 0]);
});

describe("pictures", () => {
  const lit = (data: ArrayLike<number>): number[] => Array.from(data, (value) => value / 255);

  it("show state n as a polygon of n + 3 sides", async () => {
    const env = await toy({ ...RING, imageRepresentations: true });
    env.reset();
    for (const sides of [4, 5, 3]) {
      const area = lit(stepWith(env, 1).observation).reduce((sum, share) => sum + share);
      expect(area / ((sides / 2) * 20 ** 2 * Math.sin((2 * Math.PI) / sides))).toBeCloseTo(1, 1);
    }
  });

  it("shift by whole units, scale within the range, turn by the angle, and flip", async () => {
    async function shapes(params: ToyMDPParams) {
      const { data } = (await toy({ ...RING, imageRepresentations: true, ...params }, { numEnvs: 40 }))
        .reset()
        .get("observation");
      return Array.from({ length: 40 }, (_, i) => {
        const pixels = lit(data.subarray(i * 10_000, (i + 1) * 10_000));
        const total = (of: (at: number) => number): number =>
          pixels.reduce((sum, share, at) => sum + share * of(at), 0);
        const area = total(() => 1);
        return { area, x: total((at) => (at % 100) + 0.5) / area, key: pixels.map(Math.round).join("") };
      });
    }
    const triangle = 0.75 * Math.sqrt(3) * 20 ** 2;
    const shifted = await shapes({ imageTransforms: ["shift"], imageShQuant: 10 });
    expect(new Set(shifted.map(({ x }) => Math.round(x)))).toEqual(new Set([30, 40, 50, 60, 70]));
    const scales = (await shapes({ imageTransforms: ["scale"], imageScaleRange: [0.5, 2] })).map(({ area }) =>
      Math.sqrt(area / triangle),
    );
    expect([Math.min(...scales), Math.max(...scales)]).toBeCloseToAll([0.55, 1.9], 0.07);
    expect(new Set((await shapes({ imageTransforms: ["rotate"], imageRoQuant: 90 })).map(({ key }) => key)).size).toBe(
      4,
    );
    // The triangle points right, so only the flip of left and right changes it.
    expect(new Set((await shapes({ imageTransforms: ["flip"] })).map(({ key }) => key)).size).toBe(2);
  });

  it("show a grid's agent, target and terminal cells, and the irrelevant agent to the right", async () => {
    const env = await toy({
      stateSpaceType: "grid",
      gridShape: [5, 5],
      imageRepresentations: true,
      irrelevantFeatures: true,
      terminalStates: [[0, 4]],
    });
    env.reset();
    setState(env, "history", [1, 2, 3, 0]);
    const image = tensor(stepWith(env, [1, 1, 1, 1]).observation, { dtype: "uint8", shape: [100, 200, 3] });
    const places = [
      [30, 50],
      [90, 90],
      [10, 90],
      [170, 10],
    ];
    expect(places.map(([x, y]) => colorAt(image, x, y))).toEqual(["#2563c9", "#188a4c", "#000000", "#2563c9"]);
  });
});

describe("looking inside", () => {
  it("shows the augmented state", async () => {
    const env = await toy({ ...RING, delay: 2 });
    env.reset();
    for (const action of [1, 1, 1, 0]) stepWith(env, action);
    expect(augmentedState(env)).toEqual({ states: [[1], [2], [0], [0]], owedRewards: [1, 0], steps: 4 });
    const mass = await toy({
      ...PLANE,
      stateSpaceMax: 100,
      transitionDynamicsOrder: 2,
      inertia: [1, 4],
      timeUnit: 0.5,
    });
    mass.reset();
    stepWith(mass, [1, 1]);
    expect(augmentedState(mass).derivatives).toEqual([
      [0.5, 0.125],
      [1, 0.25],
    ]);
  });

  it("imagines a rollout that changes nothing, and reveals no noise to come", async () => {
    const env = await toy({ ...RING, terminalStates: [2], rewardNoise: 1 }, { numEnvs: 2 });
    const td = env.reset();
    const before = env.snapshot();
    const actions = [
      [1, 0],
      [1, 0],
      [1, 1],
    ].map((row) => tensor(row, { dtype: "int32" }));
    const imagined = imagine(env, actions);
    expect(imagined.get("next.observation").toArray()).toEqual([
      [1, 0],
      [2, 0],
      [2, 1],
    ]);
    expect(imagined.get("next.reward").data[4]).toBe(0);
    expect(env.snapshot().equals(before)).toBe(true);
    expect(env.step(td.set("action", actions[0])).get("next.reward").data[0]).not.toBe(
      imagined.get("next.reward").data[0],
    );
  });

  it("knows the optimal return, which a search of all action sequences confirms", async () => {
    const [actions, steps] = [3, 6];
    const plans = Array.from({ length: steps }, (_, t) =>
      tensor(Int32Array.from({ length: actions ** steps }, (_, i) => Math.floor(i / actions ** t) % actions)),
    );
    const small = (max: number) => fc.integer({ min: 0, max });
    await fc.assert(
      fc.asyncProperty(
        small(99),
        small(3),
        small(2),
        small(2),
        small(2),
        async (mdpSeed, delay, extra, kind, shift) => {
          const form = [{}, { makeDenser: true }, { rewardEveryNSteps: true }][kind];
          const params = {
            ...form,
            mdpSeed,
            delay,
            sequenceLength: 1 + extra,
            actionSpaceSize: actions,
            diameter: 2,
            terminalStateDensity: 0.34,
          };
          const payment = {
            rewardDensity: 0.6,
            rewardDist: [0.2, 1],
            rewardScale: 2,
            rewardShift: -shift / 2,
            termStateReward: 0.3,
          } as const;
          const env = await toy(
            { ...params, ...payment, initStateDist: [1, 0, 0, 0, 0, 0] },
            { numEnvs: actions ** steps, maxSteps: steps },
          );
          env.reset();
          const returns = new Float64Array(env.numEnvs);
          imagine(env, plans)
            .get("next.reward")
            .data.forEach((reward, at) => (returns[at % env.numEnvs] += reward));
          expect(optimalReturn(env)).toBeCloseTo(Math.max(...returns), 4);
        },
      ),
      { numRuns: 60 },
    );
  });

  it("knows it under noise, and with rewards of the user's", async () => {
    // One step from state 0 reaches state 1 with probability 0.8, and else state 0 or 2. Only states 1 and 2 pay, 1 and 5.
    const rewardableSequences = [
      { states: [1], reward: 1 },
      { states: [2], reward: 5 },
    ];
    const noisy = await toy({ ...RING, rewardFunction: undefined, rewardableSequences, transitionNoise: 0.2 });
    expect(optimalReturn(noisy, { maxSteps: 1 })).toBeCloseTo(0.8 + 0.1 * 5, 12);
    expect(optimalReturn(await toy(RING))).toBe(33);
    expect(optimalReturn(await toy({ ...RING, delay: 2 }))).toBe(32);
    expect(
      optimalReturn(await toy({ ...RING, rewardFunction: (states: readonly number[]) => states[0] }), { maxSteps: 4 }),
    ).toBe(5);
  });
});

describe("fixed parameters", () => {
  it("may be registered, are overridden one by one, and cannot be set later", async () => {
    register("Slow-v0", "ToyMDP-v0", { params: { delay: 3, actionSpaceSize: 5 } });
    const env = await make("Slow-v0", { numEnvs: 2, params: { actionSpaceSize: 4, rewardScale: [1, 2] } });
    expect(envSpec(env).params).toMatchObject({ delay: 3, actionSpaceSize: 4, rewardScale: [1, 2] });
    expect(optimalReturn(env, { copy: 1 })).toBeCloseTo(2 * 97, 10);
    expect(() => env.setParams({ delay: 1 })).toThrow('parameter "delay" shapes the environment. Give it to make.');
  });

  it("reach workers", async () => {
    const params = { stateSpaceType: "grid", gridShape: [3, 4], delay: 1, transitionNoise: 0.2 } as const;
    const [alone, spread] = [await toy(params, { numEnvs: 3 }), await toy(params, { numEnvs: 3, workers: 2 })];
    expect(spread.rollout(30).equals(alone.rollout(30))).toBe(true);
    expect(augmentedState(spread, { copy: 2 })).toEqual(augmentedState(alone, { copy: 2 }));
    spread.close();
    await expect(toy({ rewardNoise: () => 0 }, { workers: 1 })).rejects.toThrow(
      /cannot be sent a function, as in "rewardNoise"/,
    );
  });
});

it.each<[object, RegExp]>([
  [{ dealy: 1 }, /Did you mean "delay"/],
  [{ sequence_length: 2 }, /Did you mean "sequenceLength"/],
  [{ delay: -1 }, /"delay" must be at least 0/],
  [{ actionSpaceSize: 50, sequenceLength: 8 }, /too many sequences of length 8/],
  [{ actionSpaceSize: 1000, sequenceLength: 100 }, /too many sequences of length 100/],
  [{ actionSpaceSize: 1e6 }, /1 to 10000000 entries/],
  [{ sequenceLength: 7 }, /too few states that are not terminal/],
  [{ terminalStateDensity: 1 }, /every state is terminal/],
  [{ stateSpaceSize: 9, actionSpaceSize: 4 }, /must be actionSpaceSize × diameter \(4\)/],
  [{ inertia: 2 }, /"inertia" needs a stateSpaceType of "continuous"/],
  [{ imageTransforms: "shift" }, /"imageRepresentations" is off/],
  [{ makeDenser: true, rewardEveryNSteps: true }, /"rewardEveryNSteps" can have no effect/],
  [{ irrelevantFeatures: true, actionSpaceSize: 4 }, /must be two numbers with "irrelevantFeatures"/],
  [{ transitionNoise: 2 }, /is a probability/],
  [{ useCustomMdp: true }, /needs both "transitionFunction" and/],
  [
    {
      ...RING,
      transitionFunction: [
        [0, 1],
        [1, 7],
        [2, 0],
      ],
    },
    /action 1 in state 1 gives 7/,
  ],
  [{ ...RING, rewardFunction: [[0, 0], [0], [0, 1]] }, /row 1 has 1/],
  [{ ...RING, terminalStates: [0] }, /starts episodes in state 0, which is terminal/],
  [{ ...PLANE, sequenceLength: 2 }, /moving to a point/],
  [{ ...PLANE, targetPoint: [9, 0] }, /must lie within "stateSpaceMax"/],
  [{ ...PLANE, terminalStates: [[1, 1]] }, /need a "termStateEdge"/],
  [{ stateSpaceType: "continuous", imageRepresentations: true }, /finite "stateSpaceMax"/],
  [{ stateSpaceType: "grid", targetPoint: [8, 0] }, /cells of the 8 by 8 grid/],
])("refuses %j", async (params, message) => {
  const error: unknown = await toy(params).catch((thrown: unknown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(String(error)).toMatch(message);
});
