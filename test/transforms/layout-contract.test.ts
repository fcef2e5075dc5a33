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
  type TensorDict,
  TimeMaxPool,
  ToTensorImage,
  type Transform,
  TransformedEnv,
  Unsqueeze,
  VecNorm,
  tensor,
} from "lockstep-rl";
import { describe, expect, it } from "vitest";
import { acting } from "../support/envs.js";
import { Scripted, type Setup } from "../support/scripted.js";

const grid = { inKeys: ["observation.grid"], outKeys: ["made.grid"] };
const statistics = {
  observation: { count: 5, mean: [1, 0, -1], variance: [4, 1, 0.25] },
  reward: { count: 5, mean: [3], variance: [9] },
};

const CASES: [Transform, Setup["observation"]][] = [
  [new Exclude({ keys: ["observation.arm.angle", "truncated", "absent"] }), "nested"],
  [new Select({ keys: ["observation.arm"], keepReward: false }), "nested"],
  [
    new Rename({ inKeys: ["observation.arm", "observation.b"], outKeys: ["observation.b", "observation.arm"] }),
    "nested",
  ],
  [new Rename({ inKeys: ["observation"], outKeys: ["observation.state"] }), "vector"],
  [new CatTensors({ inKeys: ["observation.b", "observation.arm"], outKey: "made.vector" }), "nested"],
  [new FlattenObservation(), "nested"],
  [new Squeeze(), "nested"],
  [new Unsqueeze({ dim: 1, ...grid }), "nested"],
  [new Permute({ dims: [2, 0, 1], ...grid }), "nested"],
  [new DTypeCast({ dtype: "int32" }), "image"],
  [new DeviceCast({ device: "shared" }), "nested"],
  [new DeviceCast({ device: "shared", ...grid }), "nested"],
  [new FiniteCheck(), "nested"],
  [new ObservationNorm({ loc: new Float32Array([0.1, 0.2, 0.3]), scale: -0.7, ...grid }), "nested"],
  [new VecNorm({ rewards: true, frozen: true, statistics }), "vector"],
  [new Clip({ low: [10.5, 20, 30], high: 300 }), "image"],
  [new CatFrames({ n: 3 }), "nested"],
  [new CatFrames({ n: 2, dim: 1, padding: "constant", paddingValue: 9 }), "image"],
  [new CatFrames({ n: 3, padding: "constant", paddingValue: 9, ...grid }), "nested"],
  [new TimeMaxPool({ n: 3 }), "nested"],
  [new ToTensorImage({ outKeys: ["made.image"] }), "image"],
  [new GrayScale(), "image"],
  [new Resize({ height: 2, interpolation: "area" }), "image"],
  [new Crop({ height: 2, top: 3, left: 1 }), "image"],
];

const plain = (td: TensorDict) =>
  Object.fromEntries(td.leaves().map(([path, leaf]) => [path.join("."), [leaf.dtype, leaf.device, leaf.toArray()]]));
const flags = (...values: number[]) => tensor(values, { dtype: "bool" });

describe.each(CASES.map(([transform, observation]) => [String(transform), transform, observation] as const))(
  "%s",
  (_, transform, observation) => {
    const Class = transform.constructor as new (options?: object) => Transform;
    const through = (...transforms: Transform[]) => new TransformedEnv(new Scripted({ observation }), transforms);

    it("stays inside its specs", () => {
      const env = through(transform);
      const rollout = env.rollout(12);
      expect(env.outputSpec.contains(rollout.get("next"))).toBe(true);
      expect(env.outputSpec.zero().leaves()).toHaveLength(rollout.get("next").leaves().length);
    });

    it("gives on stored episodes what it gave live, and leaves them as they were", () => {
      const stored = through().rollout(12);
      const before = plain(stored);
      expect(plain(transform.apply(stored))).toEqual(plain(through(transform).rollout(12)));
      expect(plain(stored)).toEqual(before);
    });

    it("is remade from its JSON", () => {
      const { options } = JSON.parse(JSON.stringify(transform)) as { options: object };
      expect(plain(through(new Class(options)).rollout(6))).toEqual(plain(through(transform).rollout(6)));
    });

    it("goes on from a snapshot in another environment", () => {
      const [env, other] = [through(transform), through(transform)];
      const td = env.step(acting(env.reset()));
      other.restore(env.snapshot());
      expect(plain(other.step(td))).toEqual(plain(env.step(td)));
    });

    it("leaves alone the copies that a step or a reset leaves out", () => {
      const [env, steady] = [through(transform), through(transform)];
      const td = acting(env.reset());
      steady.reset();
      for (let t = 0; t < 3; t++) {
        env.step(td.exclude().set("_step", flags(1, 0, 1)));
        env.reset(td.exclude().set("_reset", flags(1, 0, 1)));
        const [ours, theirs] = [env, steady].map((one) => one.step(td.exclude().set("_step", flags(0, 1, 0))).index(1));
        expect(plain(ours)).toEqual(plain(theirs));
      }
    });

    if (!(transform instanceof Exclude)) {
      it("fails on a missing key when the pipeline is built", () => {
        const keys = transform instanceof Select ? { keys: ["absent"] } : { inKeys: ["absent"] };
        const outKeys = "outKeys" in transform.options ? { outKeys: ["other"] } : {};
        const broken = new Class({ ...transform.options, ...keys, ...outKeys });
        expect(() => through(broken)).toThrow(/there is no key "absent".* Keys: "observation/);
      });
    }
  },
);
