import { type ToyMDPParams, make, toyMdpTables } from "lockstep-rl";
import { describe, expect, it } from "vitest";
import { setState, stepWith } from "../support/stepping.js";
import { readTrace } from "../support/traces.js";

type Point = number | number[];
type Tables = Required<Pick<ReturnType<typeof toyMdpTables>, "rewardableSequences">> & ReturnType<typeof toyMdpTables>;
interface Case {
  params: ToyMDPParams;
  tables?: Tables;
  episodes: { start: Point; steps: [action: Point, observation: Point, reward: number, done: boolean][] }[];
}
const { denser, ...cases } = readTrace("originals/toy-mdp") as Record<string, Case>;

/** The original's settings, with its tables in place of the settings that it drew them by. */
function withTables({ params, tables }: Case): ToyMDPParams {
  if (!tables) return params;
  const drawn = [
    "terminalStateDensity",
    "diameter",
    "maximallyConnected",
    "rewardDensity",
    "rewardDist",
    "repeatsInSequences",
  ];
  const rewardableSequences = tables.rewardableSequences.filter(
    ({ states }) => states.length === (params.sequenceLength ?? 1),
  );
  return {
    ...Object.fromEntries(Object.entries(params).filter(([name]) => !drawn.includes(name))),
    ...tables,
    rewardableSequences,
  };
}

describe.each(Object.entries(cases))("%s", (_, recorded) => {
  it("steps as MDP Playground does", async () => {
    const env = await make("ToyMDP-v0", { params: withTables(recorded) });
    const isGrid = recorded.params.stateSpaceType === "grid";
    for (const { start, steps } of recorded.episodes) {
      env.reset();
      setState(env, "history", [start].flat());
      for (const [action, observation, reward, done] of steps) {
        const got = stepWith(env, isGrid ? [action].flat().map((move) => move + 1) : action);
        // The original computes in float32.
        expect([...got.observation, got.reward]).toBeCloseToAll([observation, reward].flat(), 3e-4);
        expect(got.terminated).toBe(done);
      }
    }
    expect(new Set(recorded.episodes.flatMap(({ steps }) => steps.map(([, , reward]) => reward))).size).toBeGreaterThan(
      1,
    );
  });

  it.runIf(recorded.tables)("generates tables of the original's form", async () => {
    const [ours, theirs] = [toyMdpTables(await make("ToyMDP-v0", { params: recorded.params })), recorded.tables];
    const set = [recorded.params.actionSpaceSize].flat()[0] as number;
    const form = (tables?: ReturnType<typeof toyMdpTables>) => ({
      terminalStates: tables?.terminalStates,
      starts: tables?.initStateDist.map((share) => share.toFixed(9)),
      moves: tables?.transitionFunction.map((row) =>
        recorded.params.maximallyConnected === false ? row.length : row.toSorted((a, b) => a - b),
      ),
      sequences: tables?.rewardableSequences
        ?.map(({ states }) => {
          const isOpen = !states.some((state) => tables.terminalStates.includes(state));
          const isAllowed = recorded.params.repeatsInSequences ?? new Set(states).size === states.length;
          return [states.map((state) => Math.floor(state / set)), isOpen, isAllowed].join();
        })
        .sort(),
      distinct: new Set(tables?.rewardableSequences?.map(({ states }) => states.join())).size,
      rewards: tables?.rewardableSequences?.map(({ reward }) => reward.toFixed(9)).sort(),
    });
    expect(form(ours)).toEqual(form(theirs));
  });
});

it("pays the partial rewards that the original lists for makeDenser, though it never pays them itself", async () => {
  const listed = new Map(denser.tables?.rewardableSequences.map(({ states, reward }) => [states.join(), reward]));
  const env = await make("ToyMDP-v0", { params: withTables(denser) });
  let partial = 0;
  for (const { start, steps } of denser.episodes) {
    env.reset();
    setState(env, "history", [start].flat());
    const visited: Point[] = [];
    for (const [action, state, whole] of steps) {
      visited.push(state);
      const parts = [1, 2].reduce(
        (sum, length) => sum + (visited.length < length ? 0 : (listed.get(visited.slice(-length).join()) ?? 0)),
        0,
      );
      expect(stepWith(env, action).reward).toBeCloseTo(whole + parts, 5);
      partial += parts;
    }
  }
  expect(partial).toBeGreaterThan(0);
});
