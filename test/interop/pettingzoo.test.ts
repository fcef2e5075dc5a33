import { fileURLToPath } from "node:url";
import { type TensorDict, make, stepMdp } from "lockstep-rl";
import { expect, it } from "vitest";
import { python } from "../support/python.js";

const SPREAD = "py:mpe2.simple_spread_v4";
const flat = (td: TensorDict, key: string): number[] => [...td.get(key).data];

it("gives a parallel game's direct trajectory and state, with unlike agents in one group", async () => {
  const options = { params: { returnState: true, max_cycles: 6 }, groupMap: "all-in-one" } as const;
  using env = await make("py:mpe2.simple_adversary_v3", options);
  expect(env.groups).toMatchObject([{ agents: ["adversary_0", "agent_0", "agent_1"], observation: { shape: [10] } }]);
  let td = env.reset(undefined, { options: { seeds: [4] } });
  const steps = Array.from({ length: 6 }, () => {
    const transition = env.step(td.update(env.sampleAction() as TensorDict));
    td = stepMdp(transition);
    return transition;
  });
  const code = `
import json, sys
import numpy as np
from mpe2 import simple_adversary_v3
env = simple_adversary_v3.parallel_env(max_cycles=6)
env.reset(seed=4)
names, rows = env.possible_agents, []
for actions in json.loads(sys.argv[1]):
    seen, rewards, _, cut, _ = env.step(dict(zip(names, actions)))
    padded = np.concatenate([np.pad(seen[name], (0, 10 - len(seen[name]))) for name in names])
    rows.append([padded.tolist(), [float(np.float32(rewards[name])) for name in names], [int(cut[name]) for name in names], env.state().tolist()])
print(json.dumps(rows))`;
  const keys = ["agents.observation", "agents.reward", "agents.truncated", "state"];
  expect(JSON.stringify(steps.map((step) => keys.map((key) => flat(step, `next.${key}`))))).toBe(
    JSON.stringify(python(code, JSON.stringify(steps.map((step) => flat(step, "agents.action"))))),
  );
});

it("masks agents that have yet to join or have left, and ends on the first unless told otherwise", async () => {
  const source = `py:${fileURLToPath(new URL("odd_envs.py", import.meta.url))}:Shifts`;
  using all = await make(source, { groupMap: "all-in-one", doneOn: "all" });
  const batch = all.rollout(5);
  expect(flat(batch, "agents.mask").join("")).toBe("1011010110");
  expect(flat(batch, "next.agents.reward").join("")).toBe("1122030411");
  expect(flat(batch, "next.truncated").join("")).toBe("00010");
  expect(flat(batch, "next.agents.info.speed").slice(0, 2)).toEqual([2, 2]);
  using any = await make(source);
  expect(flat(any.rollout(4), "next.done").join("")).toBe("0101");
});

it("takes one-hot actions, and a parallel game in turns", async () => {
  using plain = await make(SPREAD);
  using hot = await make(SPREAD, { params: { categoricalActions: false } });
  expect(hot.groups[0].action).toMatchObject({ kind: "oneHot", n: 5 });
  expect(hot.rollout(5).get("next").equals(plain.rollout(5).get("next"))).toBe(true);
  using turns = await make(SPREAD, { params: { turnBased: true }, groupMap: "by-name" });
  const batch = turns.rollout(75);
  expect(flat(batch, "agent.mask").slice(0, 9).join("")).toBe("100010001");
  expect(flat(batch, "next.done").indexOf(1)).toBe(74);
});

it.each([
  ["TicTacToe-v0", "py:pettingzoo.classic.tictactoe_v3"],
  ["ConnectFour-v0", "py:pettingzoo.classic.connect_four_v3"],
])("%s plays as %s does", async (id, source) => {
  using theirs = await make(source, { numEnvs: 8 });
  const [expected, batch] = [theirs.rollout(300), (await make(id, { numEnvs: 8 })).rollout(300)];
  const values = (td: TensorDict) =>
    Object.fromEntries(td.leaves().map(([path, { data }]) => [path.join(), data.join("")]));
  expect(values(batch)).toEqual(values(expected));
  expect(batch.get("next.player_1.reward").data).toContain(-1);
});

it.each([false, true])(
  "Navigation-v0 steps as the original does, with continuous actions %s",
  async (continuousActions) => {
    const [numEnvs, steps] = [8, 25];
    using theirs = await make(SPREAD, {
      numEnvs,
      params: { N: 4, local_ratio: 0.3, continuous_actions: continuousActions, returnState: true },
    });
    const env = await make("Navigation-v0", { numEnvs, params: { agents: 4, localRatio: 0.3, continuousActions } });
    const batch = theirs.rollout(steps);
    env.reset();
    let collisions = 0;
    for (let t = 0; t < steps; t++) {
      // Contacts are chaotic, so each step starts from the original's state, as far as float32 shows it.
      const [expected, snapshot] = [batch.index(t), env.snapshot()];
      const seen = expected.get("agent.observation").data;
      const [velocities, positions, landmarks] = ["velocities", "positions", "landmarks"].map(
        (name) => snapshot.get(`copies.state.${name}`).data,
      );
      for (let at = 0; at < positions.length; at++) {
        const [own, first] = [24 * (at >> 1), 96 * (at >> 3)];
        [velocities[at], positions[at]] = [seen[own + (at & 1)], seen[own + 2 + (at & 1)]];
        landmarks[at] = seen[first + 4 + (at & 7)] + seen[first + 2 + (at & 1)];
      }
      env.restore(snapshot);
      const next = env.step(expected.select("agent.action")).get("next");
      for (const [path, { data }] of expected.get("next").leaves())
        data.forEach((value, at) => expect(next.get(path).data[at], path.join()).toBeCloseTo(value, 4));
      collisions += new Set(next.get("agent.reward").data).size - numEnvs;
    }
    expect(collisions).toBeGreaterThan(5);
  },
);
