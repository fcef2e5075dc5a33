import { fileURLToPath } from "node:url";
import {
  CatFrames,
  ClipActions,
  Collector,
  type Env,
  Exclude,
  FrameSkip,
  MemoryStorage,
  MultiAgentPolicy,
  type Policy,
  Rename,
  ReplayBuffer,
  RewardScaling,
  RewardSum,
  Select,
  StepCounter,
  type TensorDict,
  type Transform,
  checkEnv,
  defineMultiAgentEnv,
  envSpec,
  evaluate,
  make,
  spec,
  stepMdp,
  tensor,
} from "lockstep-rl";
import { ParallelCollector } from "lockstep-rl/node";
import { describe, expect, it } from "vitest";
import relay from "../support/relay.js";

const RELAY = fileURLToPath(new URL("../support/relay.ts", import.meta.url));
/** The first copy's rows, step by step. */
const rows = (batch: TensorDict, key: string): number[][] => {
  const leaf = batch.get(key).index(0, 1);
  return Array.from({ length: leaf.shape[0] }, (_, t) => [...leaf.index(t).data]);
};
const always =
  (action: number): Policy =>
  (td) =>
    td.set("action", tensor(new Int32Array(td.batchSize[0]).fill(action)));
const ones = new MultiAgentPolicy({ runner: always(1) });

describe("ends", () => {
  it("lets agents end at steps 2 and 5, pays each last reward once, and resets after step 5", async () => {
    const batch = (await make(relay)).rollout(6, ones);
    expect(rows(batch, "runner.mask").join(" ")).toBe("1,1 1,1 0,1 0,1 0,1 1,1");
    expect(rows(batch, "next.runner.reward").join(" ")).toBe("1,1 11,1 0,1 0,1 0,11 1,1");
    expect(rows(batch, "next.runner.done").join(" ")).toBe("0,0 1,0 1,0 1,0 1,1 0,0");
    expect(rows(batch, "next.runner.observation").join(" ")).toBe("1,1 2,2 2,3 2,4 2,5 1,1");
    expect(rows(batch, "next.reward").flat()).toEqual([2, 12, 1, 1, 11, 2]);
    expect(rows(batch, "next.terminated").flat()).toEqual([0, 0, 0, 0, 1, 0]);
  });

  it("ends the episode when one agent has terminated and the other is truncated", async () => {
    const last = (await make(relay, { params: { second: 2, isSecondCut: true } })).rollout(2).get("next").index(1);
    expect(
      last
        .select("done", "runner.terminated", "runner.truncated")
        .leaves()
        .map(([, { data }]) => [...data]),
    ).toEqual([[1], [1, 0], [0, 1]]);
  });

  it('truncates the others when the first ends, under doneOn "any"', async () => {
    const batch = (await make(relay, { doneOn: "any" })).rollout(3);
    expect(rows(batch, "next.done").flat()).toEqual([0, 1, 0]);
    expect([rows(batch, "next.runner.terminated")[1], rows(batch, "next.runner.truncated")[1]]).toEqual([
      [1, 0],
      [0, 1],
    ]);
  });

  const params = { first: 9, second: 9 };
  const collected = async (options: object): Promise<TensorDict> =>
    new Collector(await make(relay, { params }), undefined, { framesPerBatch: 3, ...options }).collect();
  it.each<[string, () => Promise<TensorDict>]>([
    ["maxSteps", async () => (await make(relay, { params, maxSteps: 3 })).rollout(3)],
    [
      "StepCounter",
      async () => (await make(relay, { params, transforms: [new StepCounter({ maxSteps: 3 })] })).rollout(3),
    ],
    ["maxFramesPerTraj", () => collected({ maxFramesPerTraj: 3 })],
    ["truncateBatchEnd", () => collected({ truncateBatchEnd: true })],
  ])("brings the limit of %s to every agent's flags", async (_, run) => {
    const batch = await run();
    for (const key of ["truncated", "done"]) {
      expect(rows(batch, `next.${key}`).flat()).toEqual([0, 0, 1]);
      expect(rows(batch, `next.runner.${key}`).join(" ")).toBe("0,0 0,0 1,1");
    }
    expect(batch.get("next.runner.terminated").data).not.toContain(1);
  });
});

describe("groups", () => {
  const zoo = defineMultiAgentEnv({
    id: "Zoo-v0",
    agents: {
      fox_0: { observation: spec.box({ shape: [2, 1] }), action: spec.discrete(2) },
      fox_1: { observation: spec.box({ shape: [1, 3] }), action: spec.discrete(4) },
      hen: { observation: spec.discrete(3), action: spec.box({ low: 1, high: 2 }) },
    },
    maxSteps: 4,
    reset: () => ({}),
    step: (_, actions) => ({ rewards: actions }),
    observe: (_, agent) => ({ fox_0: [1, 2], fox_1: [3, 4, 5], hen: 2 })[agent],
  });
  const mapOf = ({ groups }: Env) => Object.fromEntries(groups.map(({ name, agents }) => [name, agents]));

  it("go by name, pad unlike specs, and mask the choices that an agent lacks", async () => {
    const env = await make(zoo, { numEnvs: 50 });
    expect(mapOf(env)).toEqual({ fox: ["fox_0", "fox_1"], hen: ["hen"] });
    const batch = env.rollout(4);
    expect(batch.get("fox.observation").index(0).index(0).toArray()).toEqual([
      [
        [1, 0, 0],
        [2, 0, 0],
      ],
      [
        [3, 4, 5],
        [0, 0, 0],
      ],
    ]);
    const chosen = (agent: number): number[] => [...new Set(batch.get("fox.action").index(agent, -1).data)].sort();
    expect([chosen(0), chosen(1)]).toEqual([
      [0, 1],
      [0, 1, 2, 3],
    ]);
    expect([...batch.get("next.fox.reward").data]).toEqual([...batch.get("fox.action").data]);
  });

  it("follow a map, also through a spec", async () => {
    const env = await make(RELAY, { groupMap: { b: ["runner_1"], a: ["runner_0"] }, doneOn: "any" });
    const again = await make(envSpec(env));
    expect(mapOf(again)).toEqual({ b: ["runner_1"], a: ["runner_0"] });
    expect(rows(again.rollout(2), "next.b.truncated").flat()).toEqual([0, 1]);
    expect(mapOf(await make(relay, { groupMap: "all-in-one" }))).toEqual({ agents: ["runner_0", "runner_1"] });
    expect(Object.keys(mapOf(await make("TicTacToe-v0")))).toEqual(["player_1", "player_2"]);
  });

  it.each<[object, RegExp]>([
    [{ groupMap: "all-in-one" }, /"fox_0" and "\w+" cannot be in one group.*Part them with "groupMap"/],
    [{ groupMap: { a: ["fox_0", "fox_1"] } }, /names "hen" 0 times/],
    [{ groupMap: { a: ["fox_0", "fox_1"], b: ["Hen"] } }, /unknown agent "Hen". Did you mean "hen"/],
    [{ groupMap: { a: ["fox_0", "fox_1"], state: ["hen"] } }, /cannot be named "state"/],
    [{ groupMap: "each" }, /must be "by-name"/],
  ])("refuse %j", (options, message) => expect(make(zoo, options)).rejects.toThrow(message));

  it("are no option of one agent", () =>
    expect(make("CartPole-v1", { doneOn: "any" })).rejects.toThrow(/is for several agents/));
});

describe("stepping by hand", () => {
  it("ignores the action of an agent that waits, and refuses a masked one before anything moves", async () => {
    const env = await make("TicTacToe-v0");
    const move = (td: TensorDict, first: number, second: number): TensorDict =>
      stepMdp(
        env.step(
          td
            .set("player_1.action", tensor([[first]], { dtype: "int32" }))
            .set("player_2.action", tensor([[second]], { dtype: "int32" })),
        ),
      );
    const td = move(env.reset(), 4, -7);
    expect(td.get<TensorDict>("player_1").keys()).toEqual(["observation", "mask", "action_mask"]);
    expect(() => move(td, 0, 4)).toThrow(/"action_mask" allows, but "player_2" has 4 in copy 0/);
    move(td, 4, 0);
    expect(env.render()).toBe("O . .\n. X .\n. . .");
  });

  it("pays nothing to the agents of a copy that does not move", async () => {
    const env = await make(relay, { numEnvs: 2, params: { first: 1 } });
    const td = stepMdp(env.step(env.reset().update(env.sampleAction())));
    const next = env.step(
      td
        .set(
          "runner.action",
          tensor(
            [
              [1, 1],
              [1, 1],
            ],
            { dtype: "int32" },
          ),
        )
        .set("_step", tensor([true, false], { dtype: "bool" })),
    );
    expect(next.get("next.runner.reward").toArray()).toEqual([
      [0, 1],
      [0, 0],
    ]);
  });

  it.each<[object, RegExp]>([
    [{ step: () => ({ reward: 1 }) }, /unknown key "reward".*Return "rewards"/],
    [{ step: () => ({ rewards: { runner_2: 1 } }) }, /must name agents, but copy 0 has "runner_2"/],
    [{ step: () => ({ rewards: [1, 2] }) }, /"rewards" as a number, or numbers by name/],
    [{ step: () => ({ rewards: NaN }) }, /must be finite/],
    [{ observe: () => [1, 2] }, /observe\(\) for "runner_0" must give "observation"/],
    [{ turn: () => "runner_0" }, /turn\(\) must give the turn to an agent that has not ended/],
    [{ globalState: undefined }, /both "globalState" and its spec/],
  ])("explains a faulty rule, case %#", (change, message) =>
    expect(make({ ...relay, ...change }).then((env) => env.rollout(3))).rejects.toThrow(message),
  );
});

describe("with the rest of the engine", () => {
  it.each([RELAY, "TicTacToe-v0", "ConnectFour-v0", "Navigation-v0"])(
    "%s passes checkEnv, and is the same in workers",
    async (id) => {
      expect((await checkEnv(id)).filter(({ severity }) => severity === "error")).toEqual([]);
      using here = await make(id, { numEnvs: 5, seed: 3 });
      using there = await make(id, { numEnvs: 5, seed: 3, workers: 2 });
      const batch = here.rollout(30);
      expect(there.rollout(30).equals(batch)).toBe(true);
      expect(there.snapshot().equals(here.snapshot())).toBe(true);
      expect((await make(id, { numEnvs: 2, seed: 3 })).rollout(30).equals(batch.slice(0, 2, 1))).toBe(true);
    },
  );

  it("gives transforms each group's keys, live and stored", async () => {
    const transforms = () => [new RewardScaling({ scale: 2 }), new RewardSum(), new CatFrames({ n: 2 })];
    const env = await make(relay, { transforms: transforms() });
    const live = env.rollout(6, ones);
    expect(env.groups[0].observation).toMatchObject({ shape: [2] });
    expect(rows(live, "next.runner.episode_reward").join(" ")).toBe("2,2 24,4 24,6 24,8 24,30 2,2");
    expect(rows(live, "runner.observation")[1]).toEqual([0, 1, 0, 1]);
    const stored = transforms().reduce(
      (batch, transform) => transform.apply(batch),
      (await make(relay)).rollout(6, ones),
    );
    expect(stored.equals(live)).toBe(true);
    await expect(make(relay, { transforms: [new Exclude({ keys: ["runner.mask"] })] })).rejects.toThrow(
      /"runner.mask" must stay/,
    );
  });

  it("repeats actions until the agents that act change", async () => {
    const batch = (await make(relay, { transforms: [new FrameSkip({ n: 4 })] })).rollout(2, ones);
    expect(rows(batch, "next.runner.reward").join(" ")).toBe("12,2 0,13");
  });

  it("clips each group's action", async () => {
    const options = { params: { agents: 1, continuousActions: true } };
    const pushed = async (value: number, transforms: ClipActions[]) =>
      (await make("Navigation-v0", { ...options, transforms }))
        .rollout(2, (td) => td.set("agent.action", tensor([[[0, 0, value, 0, 0]]], { dtype: "float32" })))
        .get("next.agent.observation");
    expect(await pushed(7, [new ClipActions()])).toEqual(await pushed(1, []));
  });

  it("keeps whole transitions in replay", async () => {
    const batch = (await make("Navigation-v0", { numEnvs: 2 })).rollout(30);
    const replay = new ReplayBuffer({ storage: new MemoryStorage({ capacity: 100 }) });
    replay.extend(batch);
    const [flat, sample] = [batch.reshape([60]), replay.sample(20)];
    const keys = flat.leaves().map(([path]) => path);
    for (let k = 0; k < 20; k++) {
      const row = sample.select(...keys).index(k);
      expect(Array.from({ length: 60 }, (_, at) => flat.index(at).equals(row))).toContain(true);
    }
  });

  it("is collected in shards as in one thread", async () => {
    const options = { framesPerBatch: 40 };
    const open = () => make("TicTacToe-v0", { numEnvs: 4 });
    const shards = await ParallelCollector.create(await open(), undefined, { ...options, workers: 2 });
    expect((await shards.collect()).equals(new Collector(await open(), undefined, options).collect())).toBe(true);
    await shards.shutdown();
  });

  it("reports each agent's returns, and a policy's against an opponent", async () => {
    const env = await make(relay, { numEnvs: 2 });
    expect(await evaluate(env, ones, { episodes: 3 })).toMatchObject({
      meanReturn: 27,
      agentReturns: { runner_0: [12, 12, 12], runner_1: [15, 15, 15] },
    });
    expect(await evaluate(env, always(1), { episodes: 3, opponent: always(0) })).toMatchObject({
      returns: [12, 12, 15],
      agentReturns: { runner_0: [12, 12, 10], runner_1: [10, 10, 15] },
    });
    expect(() => env.rollout(1, new MultiAgentPolicy({ runner_0: "random" }))).toThrow(/no policy for "runner_1"/);
  });
});

it("gives random play at tic-tac-toe its known odds: 737 to 363 to 160 in 1,260", async () => {
  const { agentReturns } = await evaluate(await make("TicTacToe-v0", { numEnvs: 500 }), undefined, {
    episodes: 20_000,
  });
  const share = (result: number): number =>
    (agentReturns?.player_1.filter((value) => value === result).length ?? 0) / 20_000;
  for (const [result, odds] of [
    [1, 737],
    [-1, 363],
    [0, 160],
  ])
    expect(Math.abs(share(result) - odds / 1260)).toBeLessThan(0.012);
});

it.each<[Transform, string]>([
  [new Exclude({ keys: ["action.jump"], inverse: true }), "move"],
  [new Select({ keys: ["action.move"], inverse: true }), "move"],
  [new Rename({ inKeys: ["action.jump"], outKeys: ["action.hop"], inverse: true }), "hop,move"],
])("%s reaches the parts of a group's action", async (transform, parts) => {
  const action = spec.composite({ move: spec.discrete(2), jump: spec.discrete(2) });
  const game = defineMultiAgentEnv({
    id: "Parts-v0",
    agents: { red: { observation: spec.discrete(1), action } },
    reset: () => ({}),
    step: (_, { red }) => ({ rewards: { red: red?.move ?? NaN } }),
    observe: () => 0,
  });
  const env = await make(game, { numEnvs: 8, transforms: [transform] });
  const group = env.rollout(2).get<TensorDict>(env.groups[0].name);
  expect(group.get<TensorDict>("action").keys().toSorted().join()).toBe(parts);
});
