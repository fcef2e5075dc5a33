import {
  Collector,
  Contextual,
  type ContextualOptions,
  type Env,
  defineEnv,
  envSpec,
  make,
  sampleContexts,
  spec,
  tensor,
} from "lockstep-rl";
import { ParallelCollector } from "lockstep-rl/node";
import { describe, expect, it } from "vitest";
import { setState, stepWith } from "../support/stepping.js";
import { readTrace } from "../support/traces.js";

/** It shows the size that it had at its reset, and pays the size that it has now. */
const box = defineEnv({
  id: "Box-v0",
  observation: spec.box({ shape: [1] }),
  action: spec.discrete(2),
  maxSteps: 2,
  params: { size: 1, weight: 4, isOpen: false, label: "plain" },
  contextBounds: { size: [0, 10] },
  reset: ({ params }) => ({ size: params.size }),
  step: (_state, _action, { params }) => ({ reward: params.size }),
  observe: ({ size }) => [size],
});
const contexts = [{ size: 2 }, { size: 3, weight: 8, label: "heavy" }, { isOpen: true }];
const boxes = (options: Partial<ContextualOptions>, numEnvs = 1) =>
  make(box, { numEnvs, transforms: [new Contextual({ contexts, ...options })] });
const seen = (env: Env, key = "observation"): number[] => [...env.reset().get(key).data];

interface Case {
  contexts: Record<string, number>[];
  bounds: Record<string, [string, string]>;
  episodes: {
    contextId: number;
    context: Record<string, number>;
    steps: [number[], number | number[], number[], number, boolean][];
  }[];
}

it.each(Object.entries(readTrace("originals/carl") as Record<string, Case>))(
  "follows CARL on %s, under CARL's names",
  async (id, { contexts, bounds, episodes }) => {
    const features = Object.keys(bounds);
    const env = await make(id, { transforms: [new Contextual({ contexts, observe: "appended", features })] });
    const { low, high } = env.observationSpec as ReturnType<typeof spec.box>;
    expect([low, high].map((ends) => [...ends.slice(-features.length)])).toEqual(
      [0, 1].map((end) => features.map((name) => Math.fround(Number(bounds[name][end].replace("inf", "Infinity"))))),
    );
    for (const { contextId, context, steps } of episodes) {
      expect(seen(env, "context_id")).toEqual([contextId]);
      for (const [state, action, observation, reward, terminated] of steps) {
        setState(env, "physics", state);
        const got = stepWith(env, action);
        expect([...got.observation, got.reward]).toBeCloseToAll([
          ...observation,
          ...features.map((name) => context[name]),
          reward,
        ]);
        expect(got.terminated).toBe(terminated);
      }
    }
  },
);

describe("choosing", () => {
  it("changes a copy's context at its own reset alone, before the rules reset", async () => {
    const env = await boxes({}, 2);
    const first = env.reset();
    expect(first.get("observation").toArray()).toEqual([[2], [3]]);
    const second = env.reset(first.set("_reset", tensor([false, true])));
    expect([second.get("observation").toArray(), second.get("context_id").toArray()]).toEqual([
      [[2], [1]],
      [0, 2],
    ]);
    expect(env.params).toMatchObject({ isOpen: [false, true], label: ["plain", "plain"] });
    expect(env.reset(undefined, { seed: 5 }).get("context_id").toArray()).toEqual([0, 1]);
  });

  it("picks at random, or by the user's function", async () => {
    const ids = seen(await boxes({ selector: "random" }, 6000), "context_id");
    expect([0, 1, 2].map((id) => ids.filter((other) => other === id).length / 2000)).toBeCloseToAll([1, 1, 1], 0.06);
    const env = await boxes({ selector: ({ previous, count }) => (previous + 2) % count });
    expect([0, 1, 2].flatMap(() => seen(env, "context_id"))).toEqual([1, 0, 2]);
    await expect(boxes({ selector: () => 3 }).then(seen)).rejects.toThrow(/from 0 to 2, but copy 0 has 3/);
  });

  it("fills in defaults, and adds noise in proportion that stays within the bounds", async () => {
    expect(seen(await boxes({ defaults: { size: 7 } }, 3))).toEqual([2, 3, 7]);
    const sizes = seen(await boxes({ contexts: [{ size: 4 }], noise: 0.1 }, 5000));
    expect(Math.sqrt(sizes.reduce((sum, size) => sum + (size - 4) ** 2, 0) / 5000)).toBeCloseTo(0.4, 1);
    const wild = seen(await boxes({ contexts: [{ size: 9 }], noise: 1 }, 200));
    expect([Math.min(...wild), Math.max(...wild)]).toEqual([0, 10]);
  });

  it("leaves the environment's own parameters for its spec, and gives them back", async () => {
    const env = await boxes({}, 2);
    env.reset();
    expect(envSpec(env).params).toEqual({ size: 1, weight: 4, isOpen: false, label: "plain" });
    expect(() => env.setParams({ size: 5 })).toThrow(/follows the contexts/);
    expect(seen(env.remove(0))).toEqual([1, 1]);
  });

  it("gives the same data in workers and in shards", async () => {
    const options = {
      numEnvs: 5,
      transforms: [{ name: "Contextual", options: { contexts: [{ length: 0.2 }, { length: 2 }, {}], noise: 0.1 } }],
    };
    const [alone, spread, template] = await Promise.all(
      [0, 2, 0].map((workers) => make("CartPole-v1", { ...options, workers })),
    );
    const sharded = await ParallelCollector.create(template, undefined, { framesPerBatch: 400, workers: 2 });
    const collectors = [
      ...[alone, spread].map((env) => new Collector(env, undefined, { framesPerBatch: 400 })),
      sharded,
    ];
    for (let round = 0; round < 3; round++) {
      const [first, ...others] = await Promise.all(collectors.map(async (collector) => collector.collect()));
      expect(others.map((batch) => batch.equals(first))).toEqual([true, true]);
      if (round === 0) for (const collector of collectors) collector.reset();
    }
    await sharded.shutdown();
    spread.close();
  });
});

describe("showing", () => {
  it.each<[Partial<ContextualOptions>, number[]]>([
    [{}, [2, 2, 4, 0]],
    [{ features: ["weight", "SIZE"] }, [2, 4, 2]],
    [{ mask: ["weight"] }, [2, 2, 0]],
    [{ scale: "default" }, [2, 2, 1, 0]],
    [{ scale: "mean" }, [2, 1, 0.75, 0]],
    [{ scale: { weight: 8 } }, [2, 2, 0.5, 0]],
  ])("appends the context with %j", async (options, expected) => {
    expect(seen(await boxes({ observe: "appended", ...options }))).toBeCloseToAll(expected);
  });

  it("nests it", async () => {
    const env = await boxes({ observe: "nested", features: ["size", "isOpen"] }, 3);
    const leaves = env
      .reset()
      .select("observation")
      .leaves()
      .map(([path, { data }]) => [path.join("."), [...data]]);
    expect(leaves).toEqual([
      ["observation.state", [2, 3, 1]],
      ["observation.context.size", [2, 3, 1]],
      ["observation.context.isOpen", [0, 0, 1]],
    ]);
  });
});

it.each<[Partial<ContextualOptions>, RegExp]>([
  [{ contexts: [{}, { sise: 2 }] }, /context 1: Box-v0 has no feature "sise". Did you mean "size"/],
  [{ contexts: { big: { size: 11 } } }, /context "big": "size" must be from 0 to 10, but is 11/],
  [{ bounds: { weight: [0, 5] } }, /context 1: "weight" must be from 0 to 5, but is 8/],
  [{ contexts: [{ size: "big" }] }, /"size" must be a finite number, but is "big"/],
  [{ contexts: [] }, /"contexts" must be a list of 1 to/],
  [{ features: ["size"] }, /concerns a context that is shown/],
  [{ observe: "nested", features: ["label"] }, /"label" is text/],
])("refuses %j", async (options, message) => {
  await expect((async () => boxes(options))()).rejects.toThrow(message);
});

it("samples contexts, each feature from a stream of its own", () => {
  const features = {
    a: { low: 1, high: 3 },
    b: { low: 1, high: 100, log: true },
    c: { mean: 0, std: 1, low: 0 },
    d: [2, 4],
  };
  const drawn = sampleContexts(features, { count: 20_000 });
  const meanOf = (name: string, of = (x: number) => x): number =>
    drawn.reduce((sum, context) => sum + of(Number(context[name])), 0) / 20_000;
  expect([meanOf("a"), meanOf("b", Math.log10), meanOf("c"), meanOf("d")]).toBeCloseToAll(
    [2, 1, Math.sqrt(2 / Math.PI), 3],
    0.015,
  );
  expect(sampleContexts({ b: features.b }, { count: 3 })).toEqual(drawn.slice(0, 3).map(({ b }) => ({ b })));
  expect(() => sampleContexts({ a: { low: 0, high: 1, log: true } }, { count: 1 })).toThrow(/expected 0 < low <= high/);
});
