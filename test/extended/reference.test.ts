import {
  ConstantAgent,
  type ExtendedAgentClass,
  type ExtendedAgentOptions,
  type ExtendedEnvName,
  QAgent,
  RandomAgent,
  SimpleAgent,
  realityCheck,
  runExtended,
  selfReflectionBenchmark,
  selfReflectionMeasure,
} from "lockstep-rl";
import { describe, expect, it } from "vitest";
import { readTrace } from "../support/traces.js";

type Results<Leaf> = Record<string, Record<ExtendedEnvName, Record<"plain" | "opposite", Leaf>>>;
type Runs = Results<{ first40: number[][]; total1000: number }>;

const reference = readTrace("originals/extended") as {
  deterministic: Runs;
  outsideBenchmark: Runs;
  random: { results: Results<{ mean: number; sd: number }> };
  fixedPools: {
    agentPoolFirst3: number[];
    randomEnvironments: Runs;
    otherAgentsTotal1000: Results<number>;
    measure1000: Record<string, number>;
  };
};

const mod = (value: number, by: number): number => ((value % by) + by) % by;

class ConstantOne extends ConstantAgent {
  override act(): number {
    return 1;
  }
}

/** Every answer depends on all that it was trained on. */
class HashAgent {
  private h = 12345;
  constructor(private readonly options: ExtendedAgentOptions) {}
  act(x: number): number {
    return mod((this.h + 7919 * x) * 48271, 1000003) % this.options.numActions;
  }
  train(o: number, a: number, r: number, next: number): void {
    this.h = mod(8191 * this.h + 101 * o + 1009 * a + 10007 * r + 53 * next + 1, 1000003);
  }
}

/** And on its learning rate. */
class RateHashAgent {
  readonly learningRate: number;
  private h = 777;
  constructor(private readonly options: ExtendedAgentOptions) {
    this.learningRate = options.learningRate ?? 0.5;
  }
  act(x: number): number {
    return mod((this.h + 4099 * x) * 69621, 999983) % this.options.numActions;
  }
  train(o: number, a: number, r: number, next: number): void {
    this.h = mod(4001 * this.h + 211 * o + 3001 * a + Math.floor(1000 * this.learningRate) * r + 89 * next + 7, 999983);
  }
}

const AGENTS: Record<string, ExtendedAgentClass> = {
  ConstantOne,
  SimpleAgent,
  HashAgent,
  RateHashAgent,
  RandomAgent,
  ConstantAgent,
  SimpleLearner: SimpleAgent,
  Q_learner: QAgent,
};
const agentNamed = (name: string): ExtendedAgentClass =>
  AGENTS[name] ?? realityCheck(AGENTS[name.slice("reality_check(".length, -1)]);

/** No run of 1,000 steps reads further. */
const lehmer = (state: number): Float64Array =>
  new Float64Array(2 ** 13).map(() => (state = (state * 48271) % 2147483647) / 2147483647);
const pools = { agent: lehmer(20210901), environment: lehmer(19700101) };

/** The same shape as `results`, with what `run` gives for each leaf. */
function mirror<Leaf>(results: Results<Leaf>[string], run: (env: ExtendedEnvName, opposite: boolean) => Leaf): object {
  return Object.fromEntries(
    Object.keys(results).map((env) => [
      env,
      { plain: run(env as ExtendedEnvName, false), opposite: run(env as ExtendedEnvName, true) },
    ]),
  );
}

it("has the reference's pools", () => {
  expect([...pools.agent.slice(0, 3)]).toEqual(reference.fixedPools.agentPoolFirst3);
});

describe.each([
  ["no randomness", reference.deterministic],
  ["no place in the measure", reference.outsideBenchmark],
  ["randomness", reference.fixedPools.randomEnvironments],
])("the environments with %s", (_, runs) => {
  it.each(Object.keys(runs))("give %s the original's steps and totals", (agent) => {
    const ours = mirror(runs[agent], (env, opposite) => {
      const steps: number[][] = [];
      const total1000 = runExtended(agentNamed(agent), env, 1000, {
        pools,
        opposite,
        onStep: (o, a, r) => void steps.push([o, a, r]),
      });
      return { first40: steps.slice(0, 40), total1000 };
    });
    expect(ours).toEqual(runs[agent]);
  });
});

it.each(Object.entries(reference.fixedPools.otherAgentsTotal1000))("%s has the original's totals", (agent, totals) => {
  expect(mirror(totals, (env, opposite) => runExtended(agentNamed(agent), env, 1000, { pools, opposite }))).toEqual(
    totals,
  );
});

it.each(Object.entries(reference.fixedPools.measure1000))("%s has the original's measure", (agent, measure) => {
  expect(selfReflectionMeasure(agentNamed(agent), 1000, { pools })).toBeCloseTo(measure, 12);
});

it.each(Object.entries(reference.random.results))("%s has the original's means for its seeds", (agent, results) => {
  const ours = [1, 2, 3, 4, 5].map((seed) =>
    selfReflectionBenchmark(agentNamed(agent), 20_000, {
      seed,
      environments: Object.keys(results) as ExtendedEnvName[],
    }),
  );
  for (const [env, pair] of Object.entries(results)) {
    for (const side of ["plain", "opposite"] as const)
      expect(
        ours.reduce((sum, run) => sum + run[env][side] / 5, 0),
        `${env}, ${side}`,
      ).toBeCloseTo(pair[side].mean, 4);
  }
});
