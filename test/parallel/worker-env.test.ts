import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import {
  Collector,
  type Env,
  type EnvSource,
  FrameSkip,
  InputError,
  type MakeOptions,
  Pixels,
  StepCounter,
  TensorDict,
  checkEnv,
  envSpec,
  make,
  register,
  tensor,
} from "lockstep-rl";
import { describe, expect, it, onTestFinished } from "vitest";
import { bitsOf } from "../support/bits.js";
import { scratchFolder } from "../support/scratch.js";
import maze from "./games/maze.js";

const game = (name: string): string => fileURLToPath(new URL(`games/${name}.ts`, import.meta.url));
const mask = (...flags: number[]) => tensor(flags, { dtype: "bool" });

async function open(source: EnvSource, options: MakeOptions): Promise<Env> {
  const env = await make(source, options);
  onTestFinished(() => env.close());
  return env;
}

describe("data do not depend on the workers", () => {
  it("in built-in environments, with uneven shares, transforms and pictures", async () => {
    const collect = async (workers: number) => {
      const transforms = [new FrameSkip({ n: 2 }), new StepCounter(), new Pixels({ width: 12, height: 8 })];
      const env = await open("CartPole-v1", { numEnvs: 7, seed: 3, workers, transforms });
      return [...new Collector(env, undefined, { framesPerBatch: 140, totalFrames: 280 })].map(bitsOf);
    };
    const [alone, ...spread] = await Promise.all([0, 1, 2, 3].map(collect));
    for (const batches of spread) expect(batches).toEqual(alone);
  });

  it("through every call of a user's file, async or not", async () => {
    const options = { numEnvs: 5, seed: 1, params: { pay: [1, 2, 3, 4, 5], name: ["a", "b", "cc", "d", "eee"] } };
    const play = (env: Env): unknown[] => {
      const seen: unknown[] = [bitsOf(env.rollout(25)), bitsOf(env.reset(undefined, { seed: 9 }))];
      const step = (td: TensorDict) => seen.push(bitsOf(env.step(td.set("action", env.sampleAction()))));
      step(new TensorDict({ _step: mask(0, 1, 0, 0, 1) }, [5]));
      seen.push(
        bitsOf(env.reset(new TensorDict({ _reset: mask(0, 0, 0, 1, 1) }, [5]), { seed: 4, options: { place: 7 } })),
      );
      env.setParams({ mirrored: [false, false, true, false, true], name: "zz" });
      (env.params.pay as Float64Array)[4] = 0.5;
      seen.push(env.render({ copy: 4 }), env.render({ mode: "rgb_array", copy: 3 }).data.join());
      step(new TensorDict({}, [5]));
      seen.push(bitsOf(env.snapshot()), bitsOf(env.rollout(25)));
      return seen;
    };
    const [alone, ...spread] = await Promise.all([
      open(maze, options),
      open(game("maze"), { ...options, workers: 3 }),
      open(game("slow-maze"), { ...options, workers: 2 }),
      open(game("slow-maze"), options),
    ]);
    const expected = play(alone);
    for (const env of spread) expect(play(env)).toEqual(expected);
    expect(envSpec(spread[0])).toEqual({ ...envSpec(alone), entry: game("maze"), fromCode: [] });
  });

  it("after a snapshot has moved from any number of workers to any other", async () => {
    const envs = await Promise.all(
      [0, 2, 3].map((workers) => open(game("maze"), { numEnvs: 4, seed: workers, workers })),
    );
    for (const [k, from] of envs.entries()) {
      const to = envs[(k + 1) % envs.length];
      from.rollout(5);
      to.restore(from.snapshot());
      expect(bitsOf(to.rollout(20))).toEqual(bitsOf(from.rollout(20)));
    }
    const { place } = envs[1]
      .restore(envs[0].snapshot(), { from: [3, 3, 0, 0] })
      .get<TensorDict>("observation")
      .toObject();
    const [first, , , last] = envs[0].snapshot().get("copies.output.observation.place").data;
    expect(place).toEqual([last, last, first, first]);
    const damaged = envs[0].snapshot().exclude("copies.state");
    expect(() => envs[1].restore(damaged)).toThrow('only one of the two has "copies.state"');
  });
});

it("leaves out of a partial reset the workers that it does not concern, and keeps what it has returned", async () => {
  const log = join(scratchFolder(), "log.txt");
  const env = await make(game("counter"), { numEnvs: 2, workers: 8, params: { log } });
  const first = env.reset();
  for (let t = 0; t < 3; t++) env.step(new TensorDict({ action: env.sampleAction() }, [2]));
  expect(
    env
      .reset(new TensorDict({ _reset: mask(1, 0) }, [2]))
      .get("observation")
      .toArray(),
  ).toEqual([0, 103]);
  expect(first.get("observation").toArray()).toEqual([0, 100]);
  env.close();
  env.close();
  expect(readFileSync(log, "utf8").trim().split("\n").sort()).toEqual(["closed 0", "closed 1"]);
  expect(() => env.reset()).toThrow("has been closed. Make a new one.");
});

it("checks an async environment", async () => {
  expect((await checkEnv(game("slow-maze"), { numEnvs: 4 })).filter(({ severity }) => severity === "error")).toEqual(
    [],
  );
});

describe("refuses", () => {
  it("rules that a worker could not load", async () => {
    await expect(make(maze, { workers: 1 })).rejects.toThrow(
      /^Maze-v0: a worker must load .* make\("\.\/that-file\.ts"/,
    );
    register("Local-v0", maze);
    await expect(make("Local-v0", { workers: 1 })).rejects.toThrow('register("Local-v0", "./that-file.ts")');
  });

  it("async rules in the caller's thread", async () => {
    const env = await open(game("slow-maze"), { workers: 0 });
    expect(() => env.reset()).toThrow("reset() returned a promise, which only a worker thread can wait for");
    const batched = await open(game("counter"), { workers: 0 });
    expect(() => batched.rollout(1)).toThrow("stepCopies() returned a promise");
  });

  it("bad options, as bad input", async () => {
    await expect(make("CartPole-v1", { workers: -1 })).rejects.toThrow('"workers" must be at least 0');
    const unknown = make("CartPole-v1", { workers: 1, params: { gravty: 1 } });
    await expect(unknown).rejects.toThrow(InputError);
    await expect(unknown).rejects.toThrow('Did you mean "gravity"?');
    const short = make("CartPole-v1", { numEnvs: 4, workers: 2, params: { gravity: [1, 2, 3, 4, 5] } });
    await expect(short).rejects.toThrow('"gravity" has 5 values, but numEnvs is 4');
  });
});
