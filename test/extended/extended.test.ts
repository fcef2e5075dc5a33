import {
  ConstantAgent,
  type ExtendedAgentClass,
  type ExtendedEnv,
  QAgent,
  SimpleAgent,
  neuralAgent,
  runExtended,
  selfReflectionBenchmark,
  selfReflectionMeasure,
} from "lockstep-rl";
import { describe, expect, it } from "vitest";

/** Pays for action 1, whatever a copy would do. */
const bandit: ExtendedEnv = {
  name: "Bandit",
  numActions: 2,
  numObservations: 1,
  start: () => ({ obs: 0, step: (action) => ({ reward: 2 * action - 1, obs: 0 }) }),
};

it("gives mean rewards for 25 environments, for 27 with the slow ones, and for the user's own", () => {
  const results = selfReflectionBenchmark(ConstantAgent, 10);
  expect(Object.keys(results)).toHaveLength(25);
  expect(results.IgnoreRewards).toEqual({ plain: 1, opposite: -1 });
  expect(Object.keys(selfReflectionBenchmark(ConstantAgent, 10, { slow: true })).slice(25)).toEqual([
    "ReverseHistory",
    "DejaVu",
  ]);
  expect(selfReflectionBenchmark(SimpleAgent, 10, { environments: [bandit] })).toEqual({
    Bandit: { plain: 0.8, opposite: 1 },
  });
});

describe.each([
  ["dqn", 1500],
  ["a2c", 1500],
  ["ppo", 16_500],
] as const)("%s", (algo, steps) => {
  it("learns, and its copies act alike however often they are asked or change desks", async () => {
    const Agent = await neuralAgent(algo);
    let late = 0;
    runExtended(Agent, bandit, steps, { onStep: (_o, _a, r) => (late = 0.99 * late + 0.01 * r) });
    expect(late).toBeGreaterThan(0.6);
    // With three copies at two desks, each update needs a swap.
    const crowd: ExtendedEnv = {
      ...bandit,
      start({ copy }) {
        const copies = [copy(), copy()];
        return {
          obs: 0,
          step(action) {
            const reward = copies.every((one) => one.act(0) === action && one.act(0) === action) ? action : -1e6;
            for (const one of copies) one.train(0, action, reward, 0);
            return { reward, obs: 0 };
          },
        };
      },
    };
    expect(runExtended(Agent, crowd, Math.ceil(steps / 4))).toBeGreaterThan(0);
    expect(Object.keys(selfReflectionBenchmark(Agent, 12))).toHaveLength(25);
    expect(() => runExtended(Agent, { ...bandit, numObservations: 77 }, 1)).toThrow(/List those in "sizes"/);
  });
});

describe("refuses", () => {
  const answering = (answer: unknown): ExtendedAgentClass =>
    class extends ConstantAgent {
      override act(): number {
        return answer as number;
      }
    };

  it.each([2, -1, 0.5, NaN, "0", undefined, Promise.resolve(0)])("the action %s", (answer) => {
    expect(() => selfReflectionMeasure(answering(answer), 5)).toThrow(
      /^FalseMemories: a copy of the agent must answer with a whole number from 0 to 1/,
    );
    expect(() => runExtended(answering(answer), bandit, 5, { opposite: true })).toThrow(
      /^The opposite of Bandit: the agent must answer/,
    );
  });

  it("bad arguments and environments", () => {
    expect(() => selfReflectionMeasure(QAgent, 0)).toThrow(/"steps" must be at least 1/);
    expect(() => selfReflectionMeasure(new ConstantAgent() as never, 5)).toThrow(/expected an agent's class/);
    expect(() => runExtended(QAgent, "CryingBabby" as never, 5)).toThrow(/Did you mean "CryingBaby"/);
    expect(() =>
      runExtended(QAgent, { ...bandit, start: () => ({ obs: 1, step: () => ({ reward: 0, obs: 0 }) }) }, 5),
    ).toThrow(/an observation must be/);
    expect(() =>
      runExtended(QAgent, { ...bandit, start: () => ({ obs: 0, step: () => ({ reward: NaN, obs: 0 }) }) }, 5),
    ).toThrow(/finite reward/);
  });
});
