import * as fs from "node:fs";
import { join } from "node:path";
import {
  TensorDict,
  TensorDictStack,
  decodeSafetensors,
  decodeSafetensorsMetadata,
  encodeSafetensors,
  tensor,
  zeros,
} from "lockstep-rl";
import { loadTensorDict, loadTensorDictMetadata, saveTensorDict } from "lockstep-rl/node";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { scratchFolder } from "../support/scratch.js";

vi.mock("node:fs", async (original) => {
  const real = await original<typeof fs>();
  return { ...real, writeSync: vi.fn(real.writeSync) };
});

const sample = () => new TensorDict({ z: tensor([true, false]), next: { reward: tensor([0.5, NaN]) } }, [2], ["env"]);

function fileOf(header: unknown, data: number[] = [], claimed?: bigint): Uint8Array {
  const json = Buffer.from(typeof header === "string" ? header : JSON.stringify(header));
  const length = Buffer.alloc(8);
  length.writeBigUInt64LE(claimed ?? BigInt(json.length));
  return Buffer.concat([length, json, Buffer.from(data)]);
}

const bytesAt = (start: number, end: number, dtype = "U8", shape = [end - start]) => ({
  dtype,
  shape,
  data_offsets: [start, end],
});

describe("a round trip", () => {
  it("keeps odd keys apart and in order", () => {
    const keys = [
      ["b"],
      ["2"],
      ["1"],
      ["a.b"],
      ["a", "b"],
      ["a%2Eb"],
      ["__metadata__"],
      ["__proto__"],
      ["constructor", "__proto__"],
      ['"\\[{é\n'],
      ["\ud800"],
    ];
    const td = keys.reduce((dict, key, k) => dict.set(key, tensor(k)), new TensorDict({ empty: { too: {} } }));
    const back = decodeSafetensors(encodeSafetensors(td).buffer);
    expect(back.leaves().map(([path, leaf]) => [path, leaf.toArray()])).toEqual(keys.map((key, k) => [key, k]));
    expect(back.has("empty.too")).toBe(true);
  });

  it("keeps the user's metadata", () => {
    const metadata = JSON.parse('{"step":"12","__proto__":"[[[[[[[[[[[\\""}') as Record<string, string>;
    expect(Object.entries(decodeSafetensorsMetadata(encodeSafetensors(sample(), metadata)))).toEqual(
      Object.entries(metadata),
    );
  });

  it("keeps a stack, which must be asked for", () => {
    const both = new TensorDictStack([sample(), new TensorDict({ z: zeros([2, 3]) }, [2])], 1);
    const bytes = encodeSafetensors(both);
    expect(decodeSafetensors(bytes, { stack: true }).equals(both)).toBe(true);
    expect(() => decodeSafetensors(bytes)).toThrow("pass { stack: true }");
    expect(() => decodeSafetensors(encodeSafetensors(sample()), { stack: true })).toThrow("leave out");
  });

  it("is refused at the start if the file could not be read again", () => {
    expect(() => encodeSafetensors(sample(), { step: 1 as never })).toThrow('must hold strings, but "step" is 1');
    expect(() => encodeSafetensors(sample(), { "lockstep.version": "2" })).toThrow("the format's own");
    expect(() => encodeSafetensors(sample(), { notes: "x".repeat(16e6) })).toThrow("over the limit of 16 MB");
    expect(() => encodeSafetensors(new TensorDict().set(Array<string>(65).fill("a"), tensor(1)))).toThrow(
      "limit of 64",
    );
  });
});

it("has the standard CRC-32 without Node's too", async () => {
  vi.resetModules();
  vi.stubGlobal("process", Object.create(process, { getBuiltinModule: { value: undefined } }));
  onTestFinished(() => void vi.unstubAllGlobals());
  const { crc32 } = await import("../../src/tensordict/safetensors/checksum.js");
  expect(crc32(Buffer.from("56789"), crc32(Buffer.from("1234")))).toBe(0xcbf43926);
});

describe("a damaged file", () => {
  const good = encodeSafetensors(sample(), { step: "1" });

  it("is refused wherever it is cut", () => {
    for (let size = 0; size < good.length; size++)
      expect(() => decodeSafetensors(good.subarray(0, size))).toThrow("cut short");
  });

  it("is refused whichever byte has a flipped bit", () => {
    for (let at = 0; at < good.length; at++) {
      expect(() => decodeSafetensors(good.with(at, good[at] ^ (1 << (at % 8))))).toThrow(
        "Cannot read the safetensors data.",
      );
    }
    expect(() => decodeSafetensors(good.with(-1, 1))).toThrow('tensor "z" does not match its checksum');
  });

  it.each<[string, () => Uint8Array]>([
    ["claims 18446744073709551615 bytes", () => fileOf({}, [], 2n ** 64n - 1n)],
    ["over the limit of 16 MB", () => fileOf(" ".repeat(16e6 + 1))],
    ["nested too deeply", () => fileOf("[".repeat(1e6))],
    ["not valid JSON", () => fileOf("{")],
    ["not a JSON object", () => fileOf([])],
    ['"b" overlaps', () => fileOf({ a: bytesAt(0, 2), b: bytesAt(1, 3) }, [0, 0, 0])],
    ['gap of 1 bytes before tensor "b"', () => fileOf({ a: bytesAt(0, 1), b: bytesAt(2, 3) }, [0, 0, 0])],
    ["1 bytes after its last tensor", () => fileOf({ a: bytesAt(0, 1) }, [0, 0])],
    ["It is cut short", () => fileOf({ a: bytesAt(0, 1e12) }, [0])],
    ["takes 1000000000000 bytes, but its offsets span 1", () => fileOf({ a: bytesAt(0, 1, "U8", [1e6, 1e6]) }, [0])],
    ["impossibly large", () => fileOf({ a: bytesAt(0, 0, "U8", [0, 1e15, 1e15]) })],
    ["up to 64 whole numbers", () => fileOf({ a: bytesAt(0, 1, "U8", [-1, -1]) }, [0])],
    ['dtype "F8_E4M3"', () => fileOf({ a: bytesAt(0, 1, "F8_E4M3") }, [0])],
    ['dtype "constructor"', () => fileOf({ a: bytesAt(0, 1, "constructor") }, [0])],
    ["is 2, not 0 or 1", () => fileOf({ a: bytesAt(0, 1, "BOOL") }, [2])],
    [
      "is 2147483648, which int32 cannot hold",
      () => fileOf({ a: bytesAt(0, 8, "I64", []) }, [0, 0, 0, 128, 0, 0, 0, 0]),
    ],
    ["an empty name", () => fileOf({ "": bytesAt(0, 0) })],
    ["must hold strings", () => fileOf({ __metadata__: { a: 1 } })],
    ['format version "2"', () => fileOf({ __metadata__: { "lockstep.version": "2" } })],
  ])("is refused with the reason: %s", (reason, file) => {
    expect(() => decodeSafetensors(file())).toThrow(reason);
  });
});

describe("another program's file", () => {
  it("nests by dots wherever it can, under the batch size that is asked for", () => {
    const file = fileOf(
      { "a.b": bytesAt(0, 1), c: bytesAt(1, 2), "c.d": bytesAt(2, 3), "e..": bytesAt(3, 4) },
      [1, 2, 3, 4],
    );
    expect(
      decodeSafetensors(file, { batchSize: [1] })
        .index(0)
        .toObject(),
    ).toEqual({ a: { b: 1 }, c: 2, "c.d": 3, "e..": 4 });
    expect(() => decodeSafetensors(file, { batchSize: [2] })).toThrow("must start with the batch size [2]");
  });

  it("has its 16-bit floats widened", () => {
    const file = fileOf(
      { h: bytesAt(0, 6, "F16", [3]), b: bytesAt(6, 8, "BF16", []) },
      [0, 0xc1, 1, 0, 0, 0x7c, 0xc0, 0x3f],
    );
    expect(decodeSafetensors(file).toObject()).toEqual({ h: [-2.5, 2 ** -24, Infinity], b: 1.5 });
  });
});

describe("on disk", () => {
  it("holds views of several chunks, on either device", () => {
    const path = join(scratchFolder(), "a.safetensors");
    const whole = zeros([700_001], "int32", "shared");
    for (let at = 0; at < whole.data.length; at++) whole.data[at] = at;
    const td = new TensorDict({ x: whole.slice(1) });
    saveTensorDict(td, path, { step: "3" });
    const back = loadTensorDict(path, { device: "shared" });
    expect([back.equals(td), back.device, loadTensorDictMetadata(path)]).toEqual([true, "shared", { step: "3" }]);
    expect(fs.readFileSync(path).equals(encodeSafetensors(td, { step: "3" }))).toBe(true);
  });

  it("keeps the old file, and leaves no other, when the disk fills", () => {
    const folder = scratchFolder();
    const path = join(folder, "a.safetensors");
    saveTensorDict(sample(), path);
    onTestFinished(() => void vi.mocked(fs.writeSync).mockReset());
    vi.mocked(fs.writeSync)
      .mockReturnValueOnce(1)
      .mockImplementationOnce(() => {
        throw new Error("no space left on device");
      });
    expect(() => saveTensorDict(sample().copyFrom(0), path)).toThrow(`Cannot write ${path}: no space left on device.`);
    expect([loadTensorDict(path).equals(sample()), fs.readdirSync(folder)]).toEqual([true, ["a.safetensors"]]);
  });

  it("names the file that cannot be read", () => {
    const folder = scratchFolder();
    const path = join(folder, "a");
    expect(() => loadTensorDict(path)).toThrow(`Cannot read ${path}: no such file or directory.`);
    expect(() => loadTensorDict(folder)).toThrow("not a regular file");
    fs.writeFileSync(path, "");
    expect(() => loadTensorDict(path)).toThrow(`Cannot read ${path}. It is cut short`);
  });
});
