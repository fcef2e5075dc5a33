import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { make } from "lockstep-rl";
import { openDataset, saveDataset } from "lockstep-rl/datasets";
import { train } from "lockstep-rl/node";
import { beforeEach, expect, it, vi } from "vitest";
import { recorded, rowsOf } from "../datasets/recordings.js";
import { python } from "../support/python.js";
import { scratchFolder } from "../support/scratch.js";

const RUN =
  "import runpy, sys, warnings; warnings.simplefilter('ignore'); runpy.run_path(sys.argv.pop(1), run_name='__main__')";
const peer = (...args: string[]) =>
  python(RUN, fileURLToPath(new URL("minari_peer.py", import.meta.url)), ...args) as Record<string, number[]>;

beforeEach(() => void vi.stubEnv("MINARI_DATASETS_PATH", scratchFolder()));

it("reads what Minari records: tuples, dictionaries, choices that start below 0, text and JPEG frames", async () => {
  const expected = peer("rooms", "tests/rooms-v0");
  const rows = rowsOf((await openDataset("tests/rooms-v0")).batches);
  expect(rows.leaves()).toHaveLength(Object.keys(expected).length + 1);
  for (const [key, values] of Object.entries(expected)) {
    const { data } = rows.get(key);
    // JPEG decoders round differently.
    if (key.endsWith("view")) expect(values.filter((value, k) => !(Math.abs(value - data[k]) <= 4))).toEqual([]);
    else expect([...data], key).toEqual(key.endsWith("pair.0") ? values.map((value) => value + 1) : values);
  }
});

it("trains on Minari's recording in the environment that it names", async () => {
  peer("CartPole-v1", "poles-v0");
  const { evaluation } = await train(undefined, { dataset: "poles-v0", steps: 100, out: join(scratchFolder(), "run") });
  expect(evaluation?.episodes).toBe(100);
});

it("writes what Minari reads, nested or not", async () => {
  const pendulum = await make("Pendulum-v1", { numEnvs: 2, seed: 0 });
  const recordings = [await recorded(), { env: pendulum, batches: [pendulum.rollout(250)] }];
  for (const [k, { env, batches }] of recordings.entries()) {
    const id = `tests/ours-v${k}`;
    await saveDataset(batches, id, { env });
    const theirs = peer("read", id);
    const rows = rowsOf((await openDataset(id)).batches).exclude("next.done", "action_mask", "next.action_mask");
    expect(theirs).toEqual(Object.fromEntries(rows.leaves().map(([path, { data }]) => [path.join("."), [...data]])));
    expect(theirs["next.reward"].toSorted()).toEqual([...rowsOf(batches).get("next.reward").data].toSorted());
  }
});

it("reads a long, compressed file in D4RL's layout", async () => {
  const file = join(scratchFolder(), "flat.hdf5");
  peer("flat", file);
  const dataset = await openDataset(file);
  const rows = rowsOf(dataset.batches);
  const keys = ["observation", "next.observation", "next.terminated", "next.truncated"];
  const [states, successors, terminated, truncated] = keys.map((key) => rows.get(key).data);
  expect([dataset.frames, terminated.length]).toEqual([199_800, 199_800]);
  const wrong = terminated.findIndex((flag, row) => {
    const time = states[20 * row];
    return (
      flag !== Number(time % 1000 === 499) ||
      truncated[row] !== Number(time % 1000 === 998) ||
      successors[20 * row] !== time + 1 - flag
    );
  });
  expect(wrong).toBe(-1);
});
