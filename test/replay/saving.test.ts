import { readFileSync, readdirSync, writeFileSync, writeSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import {
  CatFrames,
  MultiStep,
  PrioritizedSampler,
  type ReplayBuffer,
  SliceSampler,
  TensorDict,
  UniformSampler,
  WithoutReplacementSampler,
  frameStacksOf,
  make,
  zeros,
} from "../../src/index.js";
import { DiskStorage } from "../../src/replay/disk-storage.js";
import { ReadAhead } from "../../src/replay/read-ahead.js";
import { loadReplay, saveReplay } from "../../src/training/replay-files.js";
import { loadTensorDict, saveTensorDict } from "../../src/training/tensor-files.js";
import { scratchFolder } from "../support/scratch.js";
import { bufferOf, byIndex, range, shares, steps } from "./support.js";

vi.mock("node:fs", async (original) => {
  const fs = await original<typeof import("node:fs")>();
  return { ...fs, writeSync: vi.fn(fs.writeSync) };
});

function onDisk(capacity: number, path = scratchFolder(), prefetch = false): { storage: DiskStorage } {
  const storage = new DiskStorage({ capacity, path, prefetch });
  onTestFinished(() => storage.close());
  return { storage };
}

function fillDisk(): void {
  vi.mocked(writeSync).mockImplementationOnce(() => {
    throw new Error("ENOSPC: no space left on device, write");
  });
}

describe("saving", () => {
  it.each([
    new UniformSampler(),
    new WithoutReplacementSampler(),
    new PrioritizedSampler(),
    new SliceSampler({ length: 3 }),
  ])("goes on bit for bit with $description, in memory and on disk with prefetch", async (sampler) => {
    const env = await make("CartPole-v1", { numEnvs: 3, seed: 0, transforms: [new CatFrames({ n: 2 })] });
    const batches = env.rollout(120).split(10);
    const options = { sampler, frameStacks: frameStacksOf(env), multiStep: new MultiStep({ n: 3, gamma: 0.9 }) };
    const play = (buffer: ReplayBuffer, part: TensorDict[]) =>
      part.map((batch) => {
        buffer.extend(batch);
        const sample = buffer.sample(16);
        if (sample.has("replay.weight")) buffer.updatePriorities(sample.get("replay.index"), range(16));
        return sample.toObject();
      });
    for (const cut of [0, 2, 7]) {
      const file = join(scratchFolder(), "replay.safetensors");
      const unbroken = bufferOf(100, options);
      play(unbroken, batches.slice(0, cut));
      saveReplay(unbroken, file);
      const snapshot = unbroken.snapshot();
      expect(loadTensorDict(file).equals(snapshot)).toBe(true);
      const used = bufferOf(100, { ...options, seed: 9 }, ...batches);
      used.restore(snapshot);
      const fresh = bufferOf(100, { ...options, ...onDisk(100, undefined, cut === 7) });
      loadReplay(fresh, file);
      const expected = play(unbroken, batches.slice(cut));
      for (const buffer of [used, fresh]) {
        expect(play(buffer, batches.slice(cut))).toEqual(expected);
        expect(buffer.snapshot().equals(unbroken.snapshot())).toBe(true);
      }
    }
  });

  it("keeps priorities, and serves a sample that was bound before", () => {
    const options = { sampler: new PrioritizedSampler({ alpha: 1, epsilon: 0 }) };
    const [saved, loaded] = [bufferOf(1e5, options, steps([5, 6])), bufferOf(1e5, options, steps([]))];
    const file = join(scratchFolder(), "replay.safetensors");
    saved.updatePriorities([0, 1], [1, 3]);
    saveReplay(saved, file);
    const { batch, draw } = loaded.bind(9);
    loadReplay(loaded, file);
    draw();
    expect(batch.equals(saved.sample(9))).toBe(true);
    expect(shares(loaded)).toBeCloseToAll([0.25, 0.75], 0.015);
    expect(readFileSync(file).length).toBeLessThan(5000);
  });

  it("carries tables of several chunks", () => {
    const rows = new TensorDict({ pixels: zeros([9, 300_001], "uint8") }, [9]);
    rows.get("pixels").data.forEach((_, k, data) => (data[k] = k % 251));
    const file = join(scratchFolder(), "replay.safetensors");
    saveReplay(bufferOf(9, onDisk(9), rows), file);
    const loaded = bufferOf(9);
    loadReplay(loaded, file);
    const sample = loaded.sample(20);
    expect(sample.select("pixels").equals(rows.index(sample.get("replay.index")))).toBe(true);
  });

  it("refuses a file that does not fit, and changes nothing", () => {
    const file = join(scratchFolder(), "replay.safetensors");
    const buffer = bufferOf(9, {}, steps([1, 2]));
    const before = buffer.snapshot();
    const other = bufferOf(9, {}, steps(range(9)));
    const refuses = (message: RegExp): void => {
      expect(() => loadReplay(buffer, file)).toThrow(message);
      expect(buffer.snapshot().equals(before)).toBe(true);
    };
    refuses(/no such file/);
    saveReplay(other, file);
    const bytes = readFileSync(file);
    writeFileSync(file, bytes.subarray(0, -9));
    refuses(/Cannot read/);
    for (let at = 8 + bytes.readUInt32LE(0); at < bytes.length; at += 11) {
      writeFileSync(
        file,
        bytes.map((byte, k) => (k === at ? byte ^ 1 : byte)),
      );
      refuses(/checksum/);
    }
    for (const [key, message] of [
      ["version", /version 77.*Update/],
      ["starts", /damaged/],
    ] as const) {
      const snapshot = other.snapshot();
      snapshot.get(key).data[0] = 77;
      saveTensorDict(snapshot, file);
      refuses(message);
    }
    saveTensorDict(steps([0]), file);
    refuses(/not of a replay buffer/);
    saveReplay(bufferOf(8), file);
    refuses(/capacity 8, UniformSampler, but this one has capacity 9/);
    saveReplay(bufferOf(9, {}, steps([0], { ids: [0] })), file);
    refuses(/"collector.traj_ids" float64/);
  });

  it("keeps the last good file when the disk is full", () => {
    const folder = scratchFolder();
    const [file, buffer] = [join(folder, "replay.safetensors"), bufferOf(9, {}, steps([1]))];
    saveReplay(buffer, file);
    buffer.extend(steps([2]));
    fillDisk();
    expect(() => saveReplay(buffer, file)).toThrow(/no space left/);
    loadReplay(buffer, file);
    expect([buffer.size, readdirSync(folder)]).toEqual([1, ["replay.safetensors"]]);
  });
});

describe("DiskStorage", () => {
  it("gives the true successor, shares a folder, and leaves it as it was", () => {
    const folder = scratchFolder();
    writeFileSync(join(folder, "records"), "mine");
    const [options, other] = [onDisk(3, folder), onDisk(3, folder)];
    const buffer = bufferOf(3, options, steps([1, 2, 0], { truncatedAt: [1] }));
    bufferOf(3, other, steps([7, 8, 9]));
    expect(byIndex(buffer, "next.observation")).toEqual([2, 3, 1]);
    options.storage.close();
    expect(() => buffer.sample(1)).toThrow(/closed/);
    expect(readdirSync(folder)).toEqual(["records"]);
    expect(() => bufferOf(3, onDisk(3, join(folder, "records")), steps([0]))).toThrow(/cannot use the folder/);
    expect(readFileSync(join(folder, "records"), "utf8")).toBe("mine");
  });

  it("loses no row to a full disk", () => {
    const buffer = bufferOf(3, onDisk(3), steps(range(7)));
    fillDisk();
    expect(() => buffer.extend(steps([7]))).toThrow(/cannot write in .*no space left on device/);
    expect(byIndex(buffer, "observation")).toEqual([6, 4, 5]);
    buffer.extend(steps([7]));
    expect(byIndex(buffer, "observation")).toEqual([6, 7, 5]);
  });

  it("refuses a capacity past the free space", () => {
    const empty = new TensorDict({ pixels: zeros([0, 1e9], "uint8") }, [0]);
    expect(() => bufferOf(1e7, onDisk(1e7), empty)).toThrow(/would take 10000 TB in/);
  });

  it("reads records past 4 GiB", () => {
    const [table] = onDisk(1).storage.open({ tables: [{ words: 8, records: 2e8 }], bytes: 0, indexBytes: 0 });
    const target = new Int32Array(2);
    table.write(2 ** 27 + 1, Int32Array.from(range(8)));
    table.write(1, new Int32Array(8));
    table.read(2 ** 27 + 1, 6, 2, target, 0);
    expect([...target]).toEqual([6, 7]);
  });

  it("reads ahead just the rows of the next draw, in a thread", async () => {
    const request = vi.spyOn(ReadAhead.prototype, "request");
    const rows = new TensorDict({ value: zeros([500]) }, [500], ["time"]);
    const buffer = bufferOf(500, onDisk(500, undefined, true), rows);
    buffer.sample(4);
    const hinted = request.mock.calls.map(([, position]) => position / 4);
    const { counts } = request.mock.contexts[0] as ReadAhead;
    expect(hinted).toEqual(expect.arrayContaining([...buffer.sample(4).get("replay.index").data]));
    await expect.poll(() => counts[1], { timeout: 20_000 }).toBe(request.mock.calls.length);
  });
});
