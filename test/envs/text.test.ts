import { envSpec, make, tensor } from "lockstep-rl";
import { expect, it } from "vitest";
import { setState, stepWith } from "../support/stepping.js";
import { readTrace } from "../support/traces.js";

interface Case {
  id: string;
  params: Record<string, unknown>;
  maxSteps: number | null;
  rewardThreshold: number | null;
  starts: number[];
  table: [probability: number, next: number, reward: number, terminated: boolean][][][];
}

const COPIES = 3000;

it.each(readTrace("gymnasium/toy-text") as Case[])(
  "$id has Gymnasium's table with $params",
  async ({ id, params, table, starts, ...limits }) => {
    const env = await make(id, { numEnvs: COPIES, params });
    expect({ rewardThreshold: null, ...envSpec(env) }).toMatchObject(limits);
    const { data: firsts } = env.reset().get("observation");
    expect(starts.map((_, state) => firsts.filter((first) => first === state).length / COPIES)).toBeCloseToAll(
      starts,
      0.03,
    );
    const reached = new Set(starts.flatMap((share, state) => (share > 0 ? [state] : [])));
    for (const state of reached) {
      for (const [action, outcomes] of table[state].entries()) {
        const td = env.reset();
        setState(env, "position", new Int32Array(COPIES).fill(state));
        const next = env.step(td.set("action", tensor(new Int32Array(COPIES).fill(action)))).get("next");
        const [states, rewards, ends] = ["observation", "reward", "terminated"].map((key) => next.get(key).data);
        const [got, wanted] = [new Map<string, number>(), new Map<string, number>()];
        const add = (to: Map<string, number>, key: string, share: number) => to.set(key, (to.get(key) ?? 0) + share);
        states.forEach((to, i) => add(got, `${to} ${rewards[i]} ${ends[i]}`, 1 / COPIES));
        for (const [share, to, reward, hasEnded] of outcomes) {
          add(wanted, `${to} ${reward} ${Number(hasEnded)}`, share);
          if (!hasEnded) reached.add(to);
        }
        expect([...got.keys()].sort()).toEqual([...wanted.keys()].sort());
        expect([...wanted.keys()].map((key) => got.get(key) ?? 0)).toBeCloseToAll([...wanted.values()], 0.04);
      }
    }
  },
);

it("shows a lake as text", async () => {
  const env = await make("FrozenLake-v1", { params: { desc: "SH,FG", isSlippery: false } });
  env.reset();
  stepWith(env, 1);
  expect(env.render()).toBe("S H\n@ G");
});

it.each([
  [{ desc: ["SFX"] }, /has "X" in row 1, column 3/],
  [{ desc: ["FG"] }, /an S to start from/],
  [{ desc: ["SG"], mapName: "8x8" }, /each give a map/],
  [{ successRate: 2 }, /must be from 0 to 1, but is 2/],
])("refuses a lake with %j", async (params, message) => {
  await expect(make("FrozenLake-v1", { params })).rejects.toThrow(message);
});
