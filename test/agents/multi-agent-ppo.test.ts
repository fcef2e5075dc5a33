import { join } from "node:path";
import { Collector, MultiAgentPPO, PPO, type TensorDict, defineMultiAgentEnv, evaluate, make, spec } from "lockstep-rl";
import { loadMultiAgentPolicy, loadPolicy, savePolicy, train } from "lockstep-rl/node";
import { describe, expect, it } from "vitest";
import { decisionsOf } from "../../src/agents/decisions.js";
import relay from "../support/relay.js";
import { scratchFolder } from "../support/scratch.js";

const player = { observation: spec.box(), action: spec.discrete(2) };

/** Two agents move in turn and see the step's number. Step t pays the first t and the second 100 t. */
const turns = defineMultiAgentEnv({
  id: "Turns-v0",
  agents: { a: player, b: player },
  params: { length: 5 },
  reset: () => ({ t: 0 }),
  step: (state, _, { params }) => ({
    rewards: { a: ++state.t, b: 100 * state.t },
    terminated: state.t === params.length,
  }),
  observe: ({ t }) => t,
  turn: ({ t }) => (t % 2 === 0 ? "a" : "b"),
});

/** Each move as "seen>next:reward", with ! if it terminates and | if its run breaks off. */
function movesOf(batch: TensorDict, group: string, index: number, turnBased: boolean): string {
  const moves = decisionsOf(batch, [{ group, index }], turnBased);
  const [seen, next, reward, terminated, truncated] = [
    "observation",
    "next.observation",
    "next.reward",
    "next.terminated",
    "next.truncated",
  ].map((key) => moves.get(key).data);
  return Array.from(
    seen,
    (value, k) => `${value}>${next[k]}:${reward[k]}${terminated[k] ? "!" : ""}${truncated[k] ? "|" : ""}`,
  ).join(" ");
}

describe("an agent's own moves", () => {
  it("earn the rewards of the other's turns, and the last one of the game", async () => {
    const batch = (await make(turns)).rollout(8);
    expect(movesOf(batch, "a", 0, true)).toBe("0>2:3 2>4:7 4>5:5! 0>2:3|");
    // The first step's 100 came before any move of b's.
    expect(movesOf(batch, "b", 0, true)).toBe("1>3:500 3>5:900! 1>3:500|");
  });

  it("leave out one whose outcome a time limit hides", async () => {
    const batch = (await make(turns, { maxSteps: 3 })).rollout(5);
    expect(movesOf(batch, "a", 0, true)).toBe("0>2:3| 0>2:3|");
  });

  it("number 2 and 5 for agents that end at steps 2 and 5, and only a truncated one bootstraps", async () => {
    const batch = (await make(relay, { params: { isSecondCut: true } })).rollout(5, (td) =>
      td.set("runner.action", spec.multiDiscrete([2, 2]).zero([1])),
    );
    expect(movesOf(batch, "runner", 0, false)).toBe("0>1:0 1>2:10!");
    expect(movesOf(batch, "runner", 1, false)).toBe("0>1:0 1>2:0 2>3:0 3>4:0 4>5:10|");
  });
});

describe("learning", () => {
  /** Both are paid 1 if they choose differently, which agents with one greedy policy and one view cannot. */
  const apart = defineMultiAgentEnv({
    id: "Apart-v0",
    agents: { car_0: player, car_1: player },
    reset: () => ({}),
    step: (_, { car_0, car_1 }) => ({ rewards: Number(car_0 === 0 && car_1 === 1), terminated: true }),
    observe: () => 0,
  });
  const small = { hidden: [8], steps: 6000, framesPerBatch: 256, learningRate: 0.01 };

  it.each([
    ["ippo", "none", 2],
    ["mappo", "none", 2],
    ["ippo", "group", 0],
  ] as const)("%s with shareWeights %s earns %d where the agents must differ", async (algo, shareWeights, wanted) => {
    const { meanReturn } = await train(apart, { ...small, algo, shareWeights, out: join(scratchFolder(), "run") });
    expect(meanReturn).toBe(wanted);
  });

  it("lets only a central critic explain a reward that depends on the global state", async () => {
    const dial = { observation: spec.box(), action: spec.box({ low: -1, high: 1 }) };
    const weather = defineMultiAgentEnv({
      id: "Weather-v0",
      agents: { a_0: dial, a_1: dial },
      state: spec.box(),
      reset: ({ rng }) => ({ sun: rng() }),
      step: ({ sun }) => ({ rewards: sun, terminated: true }),
      observe: () => 0,
      globalState: ({ sun }) => sun,
    });
    async function explained(centralCritic: boolean): Promise<number> {
      const env = await make(weather, { numEnvs: 16 });
      const agent = await MultiAgentPPO.create(env, { centralCritic, hidden: [8], learningRate: 0.01 });
      const batches = [...new Collector(env, agent.policy, { framesPerBatch: 256, totalFrames: 256 * 20 })];
      return batches.map((batch) => agent.update(batch).explainedVariance)[19];
    }
    expect(await explained(true)).toBeGreaterThan(0.95);
    expect(await explained(false)).toBeLessThan(0.05);
  });

  it("finds the winning moves of Nim by self-play, and saves them", async () => {
    const side = { observation: spec.discrete(11), action: spec.discrete(2) };
    const nim = defineMultiAgentEnv({
      id: "Nim-v0",
      agents: { a: side, b: side },
      reset: ({ rng }) => ({ left: 4 + Math.floor(rng() * 7), mover: "a" }),
      step(state, { a, b }) {
        state.left -= 1 + (a ?? b ?? 0);
        const sign = state.left > 0 ? 0 : state.mover === "a" ? 1 : -1;
        state.mover = state.mover === "a" ? "b" : "a";
        return { rewards: { a: sign, b: -sign }, terminated: state.left === 0 };
      },
      observe: ({ left }) => left,
      actionMask: ({ left }) => [left > 0, left > 1],
      turn: ({ mover }) => mover,
    });
    const out = join(scratchFolder(), "run");
    const { evaluation } = await train(nim, {
      ...small,
      algo: "self-play",
      hidden: [32],
      steps: 20_000,
      evaluateEvery: 10_000,
      out,
    });
    expect(evaluation?.meanReturn).toBeGreaterThan(0.5);
    const policy = await loadMultiAgentPolicy(out);
    expect(policy.of("a")).toBe(policy.of("b"));
    // Whoever leaves a multiple of 3 wins.
    expect([2, 4, 5, 7, 8, 10].map((left) => 1 + Number(policy.of("b").act(left)))).toEqual([2, 1, 2, 1, 2, 1]);
    await expect(loadPolicy(out)).rejects.toThrow(/Use loadMultiAgentPolicy/);
    const copy = scratchFolder();
    await savePolicy(policy, copy);
    const play = async (own: typeof policy) => evaluate(await make(nim), own, { opponent: "random" });
    expect(await play(await loadMultiAgentPolicy(copy))).toEqual(await play(policy));
  });

  it("gives the same weights with workers", async () => {
    const weights = async (workers: number) => {
      const options = {
        algo: "mappo",
        steps: 1024,
        framesPerBatch: 512,
        numEnvs: 4,
        hidden: [4],
        groupMap: "one-each",
      } as const;
      const { policy } = await train("Navigation-v0", {
        ...options,
        hidden: [4],
        workers,
        out: join(scratchFolder(), "run"),
      });
      return policy.of("agent_2").getWeights();
    };
    expect((await weights(2)).equals(await weights(0))).toBe(true);
  });
});

it("says which algorithm suits", async () => {
  await expect(PPO.create(await make(relay))).rejects.toThrow(/--algo ippo, mappo or self-play/);
  await expect(MultiAgentPPO.create(await make("CartPole-v1"))).rejects.toThrow(/has one agent. Use PPO/);
  await expect(train("Navigation-v0", { mode: "async", workers: 2 })).rejects.toThrow(
    /neither in async mode nor over Redis/,
  );
});
