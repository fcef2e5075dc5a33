import { existsSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { StepCounter } from "lockstep-rl";
import { type SweepConfig, resumeSweep, sweep, train } from "lockstep-rl/node";
import { expect, it } from "vitest";
import { scratchFolder } from "../support/scratch.js";
import { TINY, gameFolder } from "../support/sweeps.js";
import { read, tracesOf } from "./runs.js";

it("gives the runs of train, keeps them as the config grows, and refuses one that has changed", async () => {
  const out = join(scratchFolder(), "sweep");
  const options = { ...TINY, steps: 200, evaluateEvery: 100 };
  const config = { environment: "CartPole-v1", seeds: [3], settings: { first: options } };
  const [first] = (await sweep(config, { out })).settings;
  const alone = await train("CartPole-v1", { ...options, seed: 3, out: join(scratchFolder(), "run") });
  expect(tracesOf(first.runs[0].run)).toEqual(tracesOf(alone.run));
  expect(first).toMatchObject({ count: 1, mean: alone.meanReturn, low: NaN });
  expect(read(out, "report.html")).toContain("one seed gives no interval");
  const writtenAt = (): number => statSync(join(first.runs[0].run, "result.json")).mtimeMs;
  const before = writtenAt();

  // The same setting, under another name and with a default spelt out.
  const grown = { ...config, seeds: [3, 4], settings: { renamed: { ...options, gamma: 0.99 } } };
  expect(await sweep(grown, { out }, { signal: AbortSignal.abort() })).toMatchObject({ finished: 1, unfinished: 1 });
  const seeds: number[] = [];
  const [row] = (await resumeSweep(out, {}, { onRun: ({ seed }) => seeds.push(seed) })).settings;
  expect([seeds, writtenAt()]).toEqual([[4], before]);
  const [a, b] = row.runs.map(({ meanReturn }) => meanReturn);
  expect(a).not.toBe(b);
  // For two values s / √2 is half their distance, and t is tan(0.475 π).
  expect(row.high).toBeCloseTo((a + b) / 2 + (Math.tan(0.475 * Math.PI) * Math.abs(a - b)) / 2, 8);
  expect(read(out, "report.html")).toContain("<polygon");

  const manifest = read(out, "sweep.json");
  await expect(sweep({ ...grown, settings: { renamed: { ...options, gamma: 0.5 } } }, { out })).rejects.toThrow(
    '"gamma" is "0.99", but now it is "0.5"',
  );
  expect(read(out, "sweep.json")).toBe(manifest);

  const notices: string[] = [];
  const hooks = { signal: AbortSignal.abort(), onNotice: (notice: string) => notices.push(notice) };
  expect(await sweep({ ...grown, settings: { other: { ...options, gamma: 0.5 } } }, { out }, hooks)).toMatchObject({
    finished: 0,
  });
  expect(notices).toEqual([expect.stringContaining('no longer has "renamed"')]);
  expect(await sweep(grown, { out }, hooks)).toMatchObject({ finished: 2 });

  writeFileSync(join(out, "sweep.json"), manifest.replace('"formatVersion":1', '"formatVersion":2'));
  await expect(resumeSweep(out)).rejects.toThrow("has format version 2");
});

it("loses no run to one that exits", async () => {
  const folder = gameFolder();
  const settings = { "<b>gone": { ...TINY, params: { fault: 2 } }, paid: { ...TINY, params: { pay: -2 } } };
  const out = join(folder, "sweep");
  const result = await sweep({ environment: join(folder, "game.ts"), seeds: 1, settings }, { out, workers: 1 });
  expect(result).toMatchObject({ finished: 1, failed: 1, unfinished: 0 });
  const [gone] = result.settings[0].runs;
  expect(gone.error).toContain("exited with code 7");
  expect(readdirSync(gone.run).filter((name) => name.endsWith(".lock"))).toEqual([]);
  expect(read(out, "results.csv").split("\n").slice(1, 3)).toEqual([
    '"<b>gone",Pay-v0,2,1,0,1,0,,,,',
    "paid,Pay-v0,0,-2,1,0,0,-10,,,",
  ]);
  expect(read(out, "report.html")).toContain("&#60;b&#62;gone, seed 0 failed");
  expect(read(out, "report.html")).not.toContain("<b>");
});

it.each<[object, string]>([
  [{ gama: 0.9 }, 'Setting "last": unknown option "gama"'],
  [{ algo: "sac" }, 'Setting "last": '],
  [{ params: { gravty: 1 } }, '"gravity"'],
  [{ environment: "Cartpole-v9" }, "Cartpole-v9"],
  [{ seed: 1 }, '"seed" is not for a setting'],
  [{ out: "elsewhere" }, '"out" is not for a setting'],
  [{ redis: "redis://:secret@127.0.0.1" }, '"redis" is not for a setting'],
  [{ transforms: [new StepCounter()] }, "must be plain data"],
  [{ transforms: [{ name: "Monitor" }] }, "would share a Monitor's file"],
  [{ gamma: 0.99 }, '"first" and "last" are the same'],
])("starts nothing if the last setting is %j", async (last, message) => {
  const out = join(scratchFolder(), "sweep");
  const config: SweepConfig = { environment: "CartPole-v1", seeds: 2, settings: { first: {}, last } };
  await expect(sweep(config, { out })).rejects.toThrow(message);
  expect(existsSync(out)).toBe(false);
});

it("leaves alone a folder that is not a sweep", async () => {
  const out = gameFolder();
  await expect(sweep({ environment: "CartPole-v1", seeds: 1, settings: { a: {} } }, { out })).rejects.toThrow(
    "neither a sweep's folder",
  );
  await expect(resumeSweep(out)).rejects.toThrow("it has no sweep.json");
  expect(readdirSync(out)).toEqual(["game.ts"]);
});
