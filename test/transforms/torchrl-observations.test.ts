import {
  CatFrames,
  CatTensors,
  Clip,
  Crop,
  DTypeCast,
  DeviceCast,
  Exclude,
  FiniteCheck,
  FlattenObservation,
  GrayScale,
  ObservationNorm,
  Permute,
  Rename,
  Resize,
  Select,
  Squeeze,
  TimeMaxPool,
  ToTensorImage,
  type Transform,
  Unsqueeze,
  VecNorm,
} from "lockstep-rl";
import { describe, expect, it } from "vitest";
import { Scripted, expectTrace, readTraces } from "../support/scripted.js";

const [GRID, ANGLE, B] = ["observation.grid", "observation.arm.angle", "observation.b"];

const PIPELINES: Record<string, Record<string, Transform[]>> = {
  layout: {
    exclude: [new Exclude({ keys: [GRID] })],
    select: [new Select({ keys: [ANGLE] })],
    rename: [new Rename({ inKeys: [ANGLE], outKeys: ["joints.angle"] })],
    "rename, copy": [new Rename({ inKeys: ["observation"], outKeys: ["state"], copy: true })],
    cat: [new CatTensors({ inKeys: [ANGLE, B], outKey: "joined" })],
    "cat, copy": [new CatTensors({ inKeys: [B, ANGLE], outKey: "joined", copy: true })],
    "cat, inner": [
      new Permute({ dims: [2, 1, 0], inKeys: [GRID], outKeys: ["turned"] }),
      new Rename({ inKeys: ["turned"], outKeys: ["again"], copy: true }),
      new CatTensors({ inKeys: ["again", "turned"], outKey: "joined", dim: -2 }),
    ],
    flatten: [new FlattenObservation({ lastDim: -2, inKeys: [GRID] })],
    squeeze: [new Squeeze({ dim: -2, inKeys: [GRID] })],
    unsqueeze: [new Unsqueeze({ dim: -2 })],
    permute: [new Permute({ dims: [-1, -3, -2], inKeys: [GRID] })],
    dtype: [new DTypeCast({ dtype: "float64" })],
    "dtype, inverse": [new DTypeCast({ dtype: "float64", inverse: true })],
    device: [new DeviceCast({ device: "shared" })],
    finite: [new FiniteCheck()],
  },
  observations: {
    norm: [new ObservationNorm({ loc: [1, -2, 0.5], scale: 3 })],
    "norm, standard": [new ObservationNorm({ loc: 0.5, scale: [2, 0.1, 3], standardNormal: true, outKeys: ["z"] })],
    "norm, statistics": [ObservationNorm.fromBatch(new Scripted({ lengths: [9, 9, 9] }).rollout(9))],
    vecnorm: [new VecNorm()],
    clip: [new Clip({ low: -1, high: 0.6 })],
    frames: [new CatFrames({ n: 3, padding: "same" })],
    "frames, constant": [new CatFrames({ n: 3, padding: "constant", paddingValue: 7 })],
    "frames, inner": [new CatFrames({ n: 2, dim: -2, inKeys: [GRID], outKeys: ["stack"] })],
    pool: [new ObservationNorm({ loc: 2 }), new TimeMaxPool({ n: 3 })],
    tensor: [new ToTensorImage()],
    gray: [new ToTensorImage(), new GrayScale()],
    "gray, bytes": [new GrayScale()],
    crop: [new ToTensorImage(), new Crop({ height: 2, width: 4, top: 1, left: 3 })],
    "crop, bytes": [new Crop({ height: 2 })],
    bilinear: [new ToTensorImage(), new Resize({ height: 2, width: 3 })],
    "bilinear, up": [new ToTensorImage(), new GrayScale(), new Resize({ height: 8, width: 9 })],
    "bilinear, bytes": [new Resize({ height: 3, width: 4 })],
    nearest: [new Resize({ height: 3, width: 9, interpolation: "nearest" })],
    area: [new ToTensorImage(), new Resize({ height: 2, width: 9, interpolation: "area" })],
  },
};

describe.each(Object.entries(PIPELINES))("TorchRL's traces of %s", (file, pipelines) => {
  const traces = readTraces(file);

  it("are all replayed", () => {
    expect(Object.keys(pipelines)).toEqual(Object.keys(traces));
  });

  it.each(Object.keys(pipelines))("agree for %s", (name) => {
    expectTrace(traces[name], pipelines[name]);
  });
});
