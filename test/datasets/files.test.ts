import { readFileSync, readdirSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  Collector,
  InputError,
  MemoryStorage,
  MultiStep,
  type TensorDict,
  defineEnv,
  make,
  spec,
  tensor,
} from "lockstep-rl";
import { loadDataset, openDataset, saveDataset } from "lockstep-rl/datasets";
import { describe, expect, it, vi } from "vitest";
import { loadHdf5 } from "../../src/datasets/hdf5.js";
import { bitsOf } from "../support/bits.js";
import { scratchFolder } from "../support/scratch.js";
import { recorded, rowsOf, walk } from "./recordings.js";

const valuesOf = (rows: TensorDict, key: string): number[] => [...rows.get(key).data];
const readAll = async (source: string): Promise<TensorDict> => rowsOf((await openDataset(source)).batches);

async function saved(): Promise<string> {
  const { env, batches } = await recorded();
  return saveDataset(batches, join(scratchFolder(), "walks"), { env });
}

describe("Minari's layout", () => {
  it("keeps every step, with episodes whole across batches, and cuts those that are under way", async () => {
    const { env, batches } = await recorded();
    const folder = await saveDataset(batches, join(scratchFolder(), "walks"), { env });
    const dataset = await openDataset(folder);
    expect([dataset.frames, dataset.observationSpec, dataset.actionSpec]).toEqual([
      60,
      env.observationSpec,
      env.actionSpec,
    ]);
    for (const episode of dataset.batches) {
      const [steps] = episode.batchSize;
      expect(valuesOf(episode, "observation.time")).toEqual([...Array(steps).keys()]);
      expect(valuesOf(episode, "next.done").indexOf(1)).toBe(steps - 1);
    }
    const sorted = (rows: TensorDict): unknown => {
      const place = rows.get("observation.body.place").data;
      const order = [...Array(60).keys()].sort(
        (a, b) => place[2 * a] - place[2 * b] || place[2 * a + 1] - place[2 * b + 1],
      );
      const keys = ["observation", "action", "action_mask", "next.observation", "next.reward", "next.terminated"];
      return bitsOf(rows.select(...keys).index(order));
    };
    expect(sorted(rowsOf(dataset.batches))).toEqual(sorted(rowsOf(batches)));
  });

  it("takes a collector that reuses its batch, and keeps separate rollouts apart", async () => {
    const env = await make("Pendulum-v1", { numEnvs: 2, seed: 0 });
    const lengths = async (batches: Iterable<TensorDict>) => {
      const dataset = await openDataset(await saveDataset(batches, join(scratchFolder(), "d"), { env }));
      return Array.from(dataset.batches, ({ batchSize }) => batchSize[0]);
    };
    const collector = new Collector(env, undefined, { framesPerBatch: 100, totalFrames: 500, reuseBatch: true });
    expect(await lengths(collector)).toEqual([200, 200, 50, 50]);
    expect(await lengths([env.rollout(3), env.rollout(4)])).toEqual([3, 3, 4, 4]);
  });

  it("is found by its id, by its folder and by either file", async () => {
    const root = scratchFolder();
    vi.stubEnv("MINARI_DATASETS_PATH", root);
    const { env, batches } = await recorded();
    const folder = await saveDataset(batches, "games/walk-v0", { env });
    expect(folder).toBe(join(root, "games/walk-v0"));
    for (const source of [
      "games/walk-v0",
      folder,
      `${folder}/data`,
      `${folder}/data/main_data.hdf5`,
      `${folder}/data/metadata.json`,
    ])
      expect((await openDataset(source)).frames).toBe(60);
    await expect(openDataset("games/walk-v1")).rejects.toThrow("minari download games/walk-v1");
    await expect(saveDataset(batches, "games/walk-v0", { env })).rejects.toThrow("exists already");
    vi.unstubAllEnvs();
  });

  it("fills a replay buffer whose n-step returns stop at each episode's end", async () => {
    const folder = await saved();
    const sample = (await loadDataset(folder, { multiStep: new MultiStep({ n: 9, gamma: 1 }) })).sample(200);
    expect(valuesOf(sample, "next.done")).not.toContain(0);
    const starts = (key: string) => valuesOf(sample, key).filter((_, k) => k % 2 === 0);
    expect(starts("next.observation.body.place")).toEqual(starts("observation.body.place"));
    await expect(loadDataset(folder, { storage: new MemoryStorage({ capacity: 59 }) })).rejects.toThrow("holds 59");
  });

  it("leaves nothing when it fails", async () => {
    const { env, batches } = await recorded();
    const root = scratchFolder();
    batches[3].get("next.reward").data[0] = NaN;
    await expect(saveDataset(batches, join(root, "d"), { env })).rejects.toThrow("must be finite");
    await expect(saveDataset([], join(root, "d"), { env })).rejects.toThrow("no batches");
    await expect(saveDataset(batches, join(root, "d"), { env: await make("CartPole-v1") })).rejects.toThrow(
      '"observation" must be',
    );
    expect(readdirSync(root)).toEqual([]);
  });

  const edit = (change: (text: string) => string) => (data: string) =>
    writeFileSync(join(data, "metadata.json"), change(readFileSync(join(data, "metadata.json"), "utf8")));

  it.each([
    [edit((text) => text.slice(0, 50)), /metadata\.json is not a Minari dataset's/],
    [edit((text) => text.replace('"hdf5"', '"arrow"')), /metadata\.json.*"data_format" must be "hdf5"/],
    [edit((text) => text.replace("Discrete", "Graph")), /metadata\.json.*unknown type "Graph"/],
    [edit((text) => text.replace('"total_steps":60', '"total_steps":59')), /main_data\.hdf5.*add up to the 59/],
    [
      edit((text) => text.replace('\\"n\\": 6', '\\"n\\": 2')),
      /main_data\.hdf5.*row 2 of "episode_\d+\/observations\/time" has 2/,
    ],
    [(data: string) => truncateSync(join(data, "main_data.hdf5"), 5000), /main_data\.hdf5.*truncated file/],
    [(data: string) => writeFileSync(join(data, "main_data.hdf5"), "<html>"), /main_data\.hdf5.*not an HDF5 file/],
    [(data: string) => rmSync(join(data, "main_data.hdf5")), /main_data\.hdf5: no such file/],
  ])("refuses damage %# with the file and the reason", async (damage, message) => {
    const folder = await saved();
    damage(join(folder, "data"));
    const attempt = readAll(folder);
    await expect(attempt).rejects.toThrow(message);
    await expect(attempt).rejects.toBeInstanceOf(InputError);
  });

  it("is checked against an environment", async () => {
    const folder = await saved();
    expect((await openDataset(folder, { env: await make(walk) })).frames).toBe(60);
    await expect(openDataset(folder, { env: await make("CartPole-v1") })).rejects.toThrow(
      /has "observation.time".*but the environment has/,
    );
  });
});

describe("D4RL's layout", () => {
  /** Three episodes: one that terminates, one that runs out of time, and one that the file's end cuts. */
  const flat = {
    observations: [0, 1, 10, 11, 12, 20, 21].map((value) => [value]),
    actions: [0, 1, 2, 3, 4, 5, 6].map((value) => [value]),
    rewards: [1, 2, 3, 4, 5, 6, 7],
    terminals: [0, 1, 0, 0, 0, 0, 0],
  };
  const timeouts = [0, 0, 0, 0, 1, 0, 0];

  async function written(arrays: Record<string, number[] | number[][]>): Promise<string> {
    const path = join(scratchFolder(), "flat.hdf5");
    const file = new (await loadHdf5()).File(path, "w");
    for (const [name, values] of Object.entries(arrays)) {
      const { data, shape } = tensor(values);
      file.create_dataset({ name, data, shape: [...shape] });
    }
    file.close();
    return path;
  }

  const table = (rows: TensorDict) =>
    ["observation", "next.observation", "next.terminated", "next.truncated"].map((key) => valuesOf(rows, key));
  const withoutLastSteps = [
    [0, 1, 10, 11, 20],
    [1, 1, 11, 12, 21],
    [0, 1, 0, 0, 0],
    [0, 0, 0, 1, 1],
  ];

  it("never takes the next episode's start for a successor", async () => {
    expect(table(await readAll(await written({ ...flat, timeouts })))).toEqual(withoutLastSteps);
  });

  it("without timeouts, cuts episodes at the environment's limit, and takes on its bounds", async () => {
    const [observation, action] = [spec.box({ shape: [1] }), spec.box({ low: -9, high: 9, shape: [1] })];
    const rules = { reset: () => ({}), step: () => ({ reward: 0, terminated: false }), observe: () => [0] };
    const env = await make(defineEnv({ id: "Line-v0", observation, action, maxSteps: 3, ...rules }));
    const dataset = await openDataset(await written(flat), { env });
    expect(table(rowsOf(dataset.batches))).toEqual(withoutLastSteps);
    expect(dataset.actionSpec).toEqual(action);
  });

  it("keeps every step where successors are stored, and sees a cut that has no flag", async () => {
    const successors = [1, 2, 11, 12, 13, 21, 22];
    const rows = await readAll(await written({ ...flat, next_observations: successors.map((value) => [value]) }));
    expect(table(rows)).toEqual([flat.observations.flat(), successors, flat.terminals, [0, 0, 0, 0, 1, 0, 1]]);
  });

  it.each([
    [{ actions: [[0]] }, '"actions" has 1 rows, but "rewards" has 7'],
    [{ rewards: [1, 2, NaN, 4, 5, 6, 7] }, 'row 2 of "rewards" has NaN'],
    [{ terminals: [0, 0.5, 0, 0, 0, 0, 0] }, 'row 1 of "terminals" has 0.5'],
  ])("refuses %j", async (change, message) => {
    await expect(readAll(await written({ ...flat, ...change }))).rejects.toThrow(
      `flat.hdf5 cannot be read as a dataset: ${message}`,
    );
  });
});
