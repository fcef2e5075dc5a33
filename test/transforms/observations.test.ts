import {
  CatFrames,
  Clip,
  Compose,
  Crop,
  GrayScale,
  ObservationNorm,
  Permute,
  Rename,
  Resize,
  TensorDict,
  TimeMaxPool,
  ToTensorImage,
  type Transform,
  TransformedEnv,
  type Values,
  VecNorm,
  type VecNormOptions,
  defineEnv,
  evaluate,
  make,
  spec,
  tensor,
  zeros,
} from "lockstep-rl";
import { describe, expect, it } from "vitest";
import { acting, counter, flat } from "../support/envs.js";
import { Scripted } from "../support/scripted.js";

const rows = (observation: Values[]) => new TensorDict({ observation: tensor(observation) }, [observation.length]);
const images = (...transforms: Transform[]) => new TransformedEnv(new Scripted({ observation: "image" }), transforms);
const near = (values: number[]) => values.map((value): unknown => expect.closeTo(value, 5));

/** Shows these episodes, one after the other. */
function showing(episodes: number[][], transforms: Transform[] = []) {
  let next = 0;
  const definition = defineEnv({
    id: "Showing-v0",
    observation: spec.box({ low: Math.min(...episodes.flat()), high: Math.max(...episodes.flat()) }),
    action: spec.discrete(1),
    reset: () => ({ left: [...episodes[next++ % episodes.length]] }),
    step: (state) => ({ reward: 1, terminated: (state.left = state.left.slice(1)).length === 1 }),
    observe: ({ left }) => left[0],
  });
  return make(definition, { transforms });
}

describe("CatFrames", () => {
  it("starts each episode afresh and keeps its final stack, live and from stored data", async () => {
    const episodes = [
      [1, 2, 3],
      [10, 11],
    ];
    const frames = new CatFrames({ n: 3, padding: "same" });
    for (const batch of [
      (await showing(episodes, [frames])).rollout(3),
      frames.apply((await showing(episodes)).rollout(3)),
    ]) {
      expect(batch.index(0, 1).get("observation").toArray()).toEqual([
        [1, 1, 1],
        [1, 1, 2],
        [10, 10, 10],
      ]);
      expect(batch.index(0, 1).get("next.observation").toArray()).toEqual([
        [1, 1, 2],
        [1, 2, 3],
        [10, 10, 11],
      ]);
    }
  });

  it("pads with a constant, which the spec covers", async () => {
    const env = await showing([[5, 6]], [new CatFrames({ n: 3, padding: "constant" })]);
    expect(flat(env.reset(), "observation")).toEqual([0, 0, 5]);
    expect(env.observationSpec.toJSON()).toEqual(spec.box({ low: [0, 0, 5], high: 6 }).toJSON());
  });

  it("keeps bytes, and refuses a padding that they cannot hold", () => {
    expect(images(new CatFrames({ n: 4 })).observationSpec).toMatchObject({ dtype: "uint8", shape: [5, 7, 12] });
    expect(() => images(new CatFrames({ n: 2, padding: "constant", paddingValue: -1 }))).toThrow("cannot hold");
    expect(() => new CatFrames({ n: 2, paddingValue: 1 })).toThrow('padding: "constant"');
  });

  it("says that shuffled rows are not enough", () => {
    expect(() => new CatFrames({ n: 2 }).apply(rows([1, 2]))).toThrow("needs episodes");
  });
});

it("TimeMaxPool pools only the frames of the episode, even if they are negative", async () => {
  const rollout = (
    await showing(
      [
        [-1, -4, -3, -5],
        [-9, -8],
      ],
      [new TimeMaxPool({ n: 2 })],
    )
  ).rollout(4);
  expect(flat(rollout, "observation")).toEqual([-1, -1, -3, -9]);
  expect(flat(rollout, "next.observation")).toEqual([-1, -3, -3, -8]);
});

describe("ObservationNorm and Clip", () => {
  it("map the bounds, which a negative scale swaps", async () => {
    const env = await showing([[1, 3]], [new ObservationNorm({ loc: 1, scale: -2 }), new Clip({ low: -4, high: 9 })]);
    expect(env.observationSpec.toJSON()).toEqual(spec.box({ low: -4, high: -1 }).toJSON());
  });

  it("broadcast their numbers", () => {
    const result = new ObservationNorm({ loc: [[10], [20]], scale: [1, 2] }).apply(
      rows([
        [
          [1, 2],
          [3, 4],
        ],
      ]),
    );
    expect(flat(result, "observation")).toEqual([11, 14, 23, 28]);
  });

  it("only shift a constant feature", () => {
    const norm = ObservationNorm.fromBatch(
      rows([
        [8, 0.7, 0],
        [10, 0.7, 0],
        [12, 0.7, 0],
      ]),
    );
    expect(flat(norm.apply(rows([[14, 1.7, 3]])), "observation")).toEqual(near([2, 1, 3]));
  });

  it("take statistics for each nested tensor, and leave padding out", () => {
    const entries = {
      observation: { a: tensor([1, 2, 3, 0]), b: tensor([0, 10, 20, 0]) },
      collector: { mask: tensor([true, true, true, false]) },
    };
    expect(ObservationNorm.fromBatch(new TensorDict(entries, [4])).options).toEqual({
      loc: { "observation.a": 2, "observation.b": 10 },
      scale: { "observation.a": 1, "observation.b": 10 },
      standardNormal: true,
    });
  });

  it.each([
    [() => ObservationNorm.fromBatch(rows([1])), "at least 2 rows"],
    [() => ObservationNorm.fromBatch(rows([1, NaN])), "holds a NaN"],
    [() => new ObservationNorm({}), "fromBatch"],
    [() => new ObservationNorm({ loc: [1, NaN] }), '"loc" must be a finite number'],
    [() => images(new ObservationNorm({ scale: [1, 0, 1] })), '"scale" is 0 in element 1'],
    [() => images(new ObservationNorm({ loc: [1, 2] })), "does not broadcast"],
    [() => images(new Clip({ low: { other: 1 } })), "has numbers only for other"],
    [() => images(new Clip({ low: 1.2, high: 1.8 })), "no uint8 lies between"],
  ])("refuse bad numbers (%#)", (build, message) => {
    expect(build).toThrow(message);
  });
});

describe("VecNorm", () => {
  it("counts each observation once, though copies end at different times", () => {
    const norm = new VecNorm({ outKeys: ["z"] });
    const base = new Scripted({ lengths: [2, 4, 7] });
    const env = new TransformedEnv(base, [norm]);
    const seen: number[] = [];
    const see = (td: TensorDict, i: number) => seen.push(td.get("observation").data[3 * i]);
    let td = env.reset();
    for (const i of [0, 1, 2]) see(td, i);
    for (let t = 0; t < 10; t++) {
      const next = env.step(acting(td)).get("next");
      td = env.reset(td.set("_reset", next.get("done")));
      for (const i of [0, 1, 2]) see(next, i);
      for (const i of [0, 1, 2]) if (next.get("done").data[i]) see(td, i);
    }
    const average = (values: number[]) => values.reduce((sum, value) => sum + value) / values.length;
    const { count, mean, variance } = norm.statistics.observation;
    expect([count, mean[0], variance[0]]).toEqual(
      near([seen.length, average(seen), average(seen.map((x) => (x - average(seen)) ** 2))]),
    );
  });

  it("weighs old samples down", async () => {
    const norm = new VecNorm({ decay: 0.5 });
    (await showing([[7, 0, 14, 0]], [norm])).rollout(2);
    // The weights are 1/4, 1/2 and 1.
    const { count, mean, variance } = norm.statistics.observation;
    expect([count, ...mean, ...variance]).toEqual(near([1.75, 9, (4 / 4 + 81 / 2 + 25) / 1.75]));
  });

  it("restarts the running return with the episode, and keeps its variance", async () => {
    const norm = new VecNorm({ observations: false, rewards: true, gamma: 0.9 });
    const rollout = (await make(counter, { maxSteps: 2, transforms: [norm] })).rollout(3);
    // The returns are 1, 1.9 and 1. One alone has no spread, so the first reward is clipped.
    expect(norm.statistics).toEqual({ reward: { count: 3, mean: near([1.3]), variance: near([0.18]) } });
    expect(flat(rollout, "next.reward")).toEqual(near([10, 1 / 0.45, 1 / Math.sqrt(0.18)]));
  });

  it("is shared, frozen and carried by its JSON", async () => {
    const norm = new VecNorm();
    const train = await showing([[8, 12, 0]], [norm]);
    train.rollout(1);
    const { options } = JSON.parse(JSON.stringify(norm.freeze())) as { options: VecNormOptions };
    for (const same of [norm, new VecNorm(options)]) {
      expect(flat((await showing([[14, 0]], [same])).reset(), "observation")).toEqual([2]);
      expect(flat(same.apply(rows([14, 1000])), "observation")).toEqual([2, 10]);
      expect(same.statistics.observation).toEqual({ count: 2, mean: [10], variance: [4] });
    }
    expect(() => norm.unfreeze().apply(rows([14]))).toThrow("Call freeze()");
    train.reset();
    expect(norm.statistics.observation.count).toBe(3);
  });

  it("stands still during an evaluation, and goes back with a snapshot", async () => {
    const norm = new VecNorm({ rewards: true });
    const env = await make(counter, { maxSteps: 3, transforms: [norm] });
    env.rollout(5);
    const [before, snapshot] = [norm.statistics, env.snapshot()];
    await evaluate(env, (td) => acting(td), { episodes: 2 });
    expect(norm.statistics).toEqual(before);
    env.rollout(5);
    expect(norm.statistics).not.toEqual(before);
    env.restore(snapshot);
    expect(norm.statistics).toEqual(before);
  });

  it("refuses data that its statistics are not of", async () => {
    const norm = new VecNorm({ frozen: true });
    expect(() => norm.apply(rows([1]))).toThrow("the statistics are of nothing yet");
    await make(counter, { transforms: [norm] });
    expect(() => images(norm)).toThrow("the statistics are of observation (1 elements)");
  });
});

describe("images", () => {
  const picture = (...shape: number[]) => new TensorDict({ pixels: zeros([1, ...shape], "uint8") }, [1]);

  it.each<Transform>([
    new GrayScale(),
    new Crop({ height: 2, width: 5, top: 1, left: 2 }),
    new Resize({ height: 2, width: 9 }),
    new Resize({ height: 2, width: 9, interpolation: "area" }),
  ])("gives the same picture before and after ToTensorImage, to one level: %s", (transform) => {
    const pipelines: Transform[][] = [
      [transform, new ToTensorImage()],
      [new ToTensorImage(), transform],
      [new ToTensorImage({ channels: "last" }), transform, new Permute({ dims: [2, 0, 1] })],
    ];
    const [before, after, last] = pipelines.map((transforms) =>
      images(...transforms)
        .reset()
        .get("observation"),
    );
    expect(last).toEqual(after);
    expect(before.shape).toEqual(after.shape);
    expect(Math.max(...Array.from(before.data, (value, k) => Math.abs(value - after.data[k])))).toBeLessThan(
      1.001 / 255,
    );
  });

  it("prefers pixels to the observation", () => {
    const copy = new Rename({ inKeys: ["observation"], outKeys: ["pixels"], copy: true });
    const env = images(copy, new ToTensorImage(), new CatFrames({ n: 2, dim: 0 }));
    expect(env.observationSpec).toMatchObject({ dtype: "uint8", shape: [5, 7, 3] });
    expect(env.outputSpec.get("pixels").toJSON()).toEqual(spec.box({ low: 0, high: 1, shape: [6, 5, 7] }).toJSON());
  });

  it("takes an image with no channels, and a stack of images", () => {
    const pipeline = new Compose([new Resize({ height: 5 }), new ToTensorImage()]);
    expect(pipeline.apply(picture(8, 9)).get("pixels").shape).toEqual([1, 1, 5, 5]);
    expect(pipeline.apply(picture(2, 8, 9, 3)).get("pixels").shape).toEqual([1, 2, 3, 5, 5]);
  });

  it("asks where the channels are if the shape does not tell", () => {
    for (const shape of [
      [3, 8, 3],
      [8, 8, 12],
    ])
      expect(() => new Crop({ height: 2 }).apply(picture(...shape))).toThrow('Set "channels"');
    expect(new Crop({ height: 2, channels: "first" }).apply(picture(3, 8, 3)).get("pixels").shape).toEqual([
      1, 3, 2, 2,
    ]);
  });

  it.each<[Transform[], string]>([
    [[new Crop({ height: 4, top: 2 })], "needs 6 rows and 4 columns of its 5 and 7"],
    [[new GrayScale(), new GrayScale()], "must have 3 channels"],
    [[new ToTensorImage(), new ToTensorImage()], "must be uint8 [H, W, C]"],
  ])("refuses an unfit image (%#)", (transforms, message) => {
    expect(() => images(...transforms)).toThrow(message);
  });
});
