import { join } from "node:path";
import { TensorDict, tensor, zeros } from "lockstep-rl";
import { loadTensorDict, loadTensorDictMetadata, saveTensorDict } from "lockstep-rl/node";
import { expect, it } from "vitest";
import { python } from "../support/python.js";
import { scratchFolder } from "../support/scratch.js";

const IMPORTS = `
import json, sys, zlib
import numpy as np
from safetensors import safe_open
from safetensors.numpy import load_file, save_file
path = sys.argv[1]
`;

const scratchFile = () => join(scratchFolder(), "a.safetensors");

const sample = () =>
  new TensorDict(
    { done: tensor([true]), next: { reward: tensor([0.5]), none: zeros([1, 0]) }, empty: {} },
    [1],
    ["env"],
  )
    .set(["a.b"], tensor([[1, 2, 255]], { dtype: "uint8" }))
    .set("__proto__", tensor([-7], { dtype: "int32" }))
    .set("__metadata__", tensor([0.1], { dtype: "float64" }));

it("Python reads our tensors, metadata and checksums", () => {
  const path = scratchFile();
  saveTensorDict(sample(), path, { note: "é" });
  const code = `${IMPORTS}
tensors, metadata = load_file(path), safe_open(path, "np").metadata()
sums = sorted("%08x" % zlib.crc32(a.tobytes()) for a in tensors.values())
print(json.dumps([
    sorted([name, str(a.dtype), a.tolist()] for name, a in tensors.items()),
    metadata["note"], metadata["lockstep.version"], sums == sorted(metadata["lockstep.crc32"].split()[1:])]))`;
  expect(python(code, path)).toEqual([
    [
      ["%5F_metadata__", "float64", [0.1]],
      ["__proto__", "int32", [-7]],
      ["a%2Eb", "uint8", [[1, 2, 255]]],
      ["done", "bool", [true]],
      ["next.none", "float32", [[]]],
      ["next.reward", "float32", [0.5]],
    ],
    "é",
    "1",
    true,
  ]);
});

it("our file survives Python's saving it again", () => {
  const path = scratchFile();
  saveTensorDict(sample(), path, { b: "1", a: "2" });
  python(`${IMPORTS}save_file(load_file(path), path + "2", safe_open(path, "np").metadata()); print(0)`, path);
  expect(String(loadTensorDict(`${path}2`))).toBe(String(sample()));
  expect(loadTensorDict(`${path}2`).equals(sample())).toBe(true);
});

it("we read Python's whole numbers to their limits, and every float16", () => {
  const path = scratchFile();
  const code = `${IMPORTS}
half = np.arange(2**16, dtype=np.uint16).view(np.float16)
save_file({
    "half": half, "widened": half.astype(np.float32), "long": np.arange(300_000),
    "small.i8": np.array([-128, 127], np.int8), "small.i16": np.array([-32768, 32767], np.int16),
    "small.u16": np.array([65535], np.uint16), "small.u32": np.array([2**31 - 1], np.uint32),
    "small.i64": np.array([-2**31, -1, 2**31 - 1]), "small.u64": np.array(5, np.uint64),
    "small.flag": np.array([True, False]),
}, path, {"format": "np"})
print(0)`;
  python(code, path);
  const td = loadTensorDict(path);
  expect(td.get("half").equals(td.get("widened"))).toBe(true);
  expect(td.get("long", "int32").data.every((value, at) => value === at)).toBe(true);
  expect(td.get<TensorDict>("small").toObject()).toEqual({
    i8: [-128, 127],
    i16: [-32768, 32767],
    u16: [65535],
    u32: [2 ** 31 - 1],
    i64: [-(2 ** 31), -1, 2 ** 31 - 1],
    u64: 5,
    flag: [true, false],
  });
  expect(loadTensorDictMetadata(path)).toEqual({ format: "np" });
});

it("we refuse an int64 that int32 cannot hold", () => {
  const path = scratchFile();
  python(`${IMPORTS}save_file({"ids": np.array([1, 2**40])}, path); print(0)`, path);
  expect(() => loadTensorDict(path)).toThrow(
    'Element 1 of the I64 tensor "ids" is 1099511627776, which int32 cannot hold.',
  );
});
