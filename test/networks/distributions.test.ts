import type { Tensor } from "@tensorflow/tfjs-core";
import {
  Categorical,
  type Distribution,
  Normal,
  type Spec,
  Streams,
  TensorDict,
  createRng,
  spec,
  tensor,
} from "lockstep-rl";
import { describe, expect, it } from "vitest";
import { allCopies } from "../../src/envs/copies.js";
import { PolicyState } from "../../src/envs/policy-state.js";
import { expOfNegative, logAboveOne } from "../../src/networks/fast-math.js";
import { loadTfjs } from "../../src/networks/tfjs.js";
import { momentsOf } from "../../src/objectives/moments.js";
import { flat, ints } from "../support/envs.js";

function sample(
  distribution: Distribution,
  actionSpec: Spec,
  row: number[],
  options: { greedy?: boolean; mask?: boolean[] } = {},
) {
  const rows = 10_000;
  const repeated = <T>(values: T[]) => new Array<T[]>(rows).fill(values);
  const td = new TensorDict({ action: actionSpec.zero([rows]) }, [rows]);
  if (options.mask) td.set("action_mask", tensor(repeated(options.mask)));
  const context = {
    where: "test",
    td,
    actionSpec,
    random: new Streams(0, "test", rows),
    greedy: options.greedy ?? false,
    state: new PolicyState(rows),
    groups: [],
  };
  distribution.sampler(context, Float32Array.from(repeated(row).flat()))(allCopies(rows));
  return td;
}

/** Holds the gradient of 2 ln p(0) - 3 ln p(1) + 0.7 H to central differences. */
function expectGradients(distribution: Distribution, samples: TensorDict, outputs: Float32Array): void {
  const scorer = distribution.scorer(samples);
  const logProbs = new Float32Array(2);
  const objective = () => 0.7 * scorer.forward(outputs, logProbs) + 2 * logProbs[0] - 3 * logProbs[1];
  const slopes = (values: Float32Array) =>
    Array.from(values, (value, k) => {
      const [above, below] = [0.01, -0.01, 0].map((shift) => ((values[k] = value + shift), objective()));
      return (above - below) / 0.02;
    });
  const gradient = new Float32Array(outputs.length);
  objective();
  scorer.backward(Float32Array.of(2, -3), 0.7, gradient);
  expect(gradient).toBeCloseToAll(slopes(outputs), 1e-3);
  for (const { values, gradients } of distribution.parameters) expect(gradients).toBeCloseToAll(slopes(values), 1e-3);
}

it("has an exponential and a logarithm that are exact to 1e-9", () => {
  const points = Array.from({ length: 12_000 }, (_, k) => k / 100);
  expect(points.map((x) => expOfNegative(-x) / Math.exp(-x))).toBeCloseToAll(
    points.map(() => 1),
    1e-9,
  );
  expect(points.map((x) => logAboveOne(0.999 + x))).toBeCloseToAll(
    points.map((x) => Math.log(0.999 + x)),
    1e-9,
  );
  expect([expOfNegative(NaN), logAboveOne(NaN), expOfNegative(-Infinity)]).toEqual([NaN, NaN, 0]);
});

describe("Categorical", () => {
  it("draws by the softmax from the first draw of each stream on, and repeats from a seed", () => {
    const draw = () =>
      sample(new Categorical(spec.discrete(2)), spec.discrete(2), [Math.log(0.2) + 5, Math.log(0.8) + 5]);
    const td = draw();
    expect(Math.abs(momentsOf(flat(td, "action")).mean - 0.8)).toBeLessThan(0.02);
    expect(flat(td, "log_prob")).toBeCloseToAll(flat(td, "action").map((action) => Math.log([0.2, 0.8][action])));
    expect(draw()).toEqual(td);
  });

  it("never takes a forbidden action, however high its logit", () => {
    const actions = (greedy: boolean) =>
      new Set(
        flat(
          sample(new Categorical(spec.discrete(3)), spec.discrete(3), [1e4, 2, 1], {
            mask: [false, true, true],
            greedy,
          }),
          "action",
        ),
      );
    expect([actions(false), actions(true)]).toEqual([new Set([1, 2]), new Set([1])]);
  });

  it("has the entropy of the allowed actions, and finite gradients", () => {
    const scorer = new Categorical(spec.discrete(3)).scorer(
      new TensorDict({ action: ints([0]), action_mask: tensor([[true, true, false]]) }, [1]),
    );
    const gradient = new Float32Array(3);
    expect(scorer.forward(Float32Array.of(4, 4, 4), new Float32Array(1))).toBeCloseTo(Math.LN2);
    scorer.backward(Float32Array.of(1), 1, gradient);
    expect(gradient).toBeCloseToAll([0.5, -0.5, 0]);
  });

  it("has the gradients of its log-probability and entropy", () => {
    const samples = new TensorDict(
      {
        action: ints([2, 0]),
        action_mask: tensor([
          [true, true, true],
          [true, false, true],
        ]),
      },
      [2],
    );
    expectGradients(new Categorical(spec.discrete(3)), samples, Float32Array.of(0.3, -1, 0.8, 1.5, 2, -0.4));
  });

  it("draws each pick by itself, within its own part of the mask", () => {
    const action = spec.multiDiscrete([2, 3]);
    const logits = [Math.log(0.2), Math.log(0.8), Math.log(3), 1e4, 0];
    const mask = [true, true, true, false, true];
    const td = sample(new Categorical(action), action, logits, { mask });
    const pairs = (td.get("action").toArray() as number[][]).map(String);
    const expected: Record<string, number> = { "0,0": 0.15, "0,2": 0.05, "1,0": 0.6, "1,2": 0.2 };
    const shares = Object.keys(expected).map((pair) => pairs.filter((drawn) => drawn === pair).length / pairs.length);
    expect(shares).toBeCloseToAll(Object.values(expected), 0.02);
    expect(flat(td, "log_prob")).toBeCloseToAll(pairs.map((pair) => Math.log(expected[pair])));
    expect(flat(sample(new Categorical(action), action, logits, { mask, greedy: true }).index(0), "action")).toEqual([
      1, 0,
    ]);
    expect(() => sample(new Categorical(action), action, logits, { mask: [true, true, false, false, false] })).toThrow(
      '"action_mask" allows copy 0 no action',
    );
  });

  it("draws a one-hot action as it draws its index", () => {
    const [hot, plain] = [spec.oneHot(3), spec.discrete(3)].map((action) =>
      sample(new Categorical(action), action, [0.3, 2, 1], { mask: [true, false, true] }),
    );
    expect(spec.oneHot(3).decode(hot.get("action"))).toEqual(plain.get("action"));
    expect(hot.get("log_prob")).toEqual(plain.get("log_prob"));
  });

  it.each([spec.discrete(5), spec.oneHot(5), spec.multiDiscrete([2, 1, 4])])(
    "has the values and gradients of tfjs's softmax under a mask: %s",
    async (action) => {
      const { core: tf } = await loadTfjs();
      const [rows, { maskSize, sizes }, rng] = [4, action, createRng(0)];
      const logits = Float32Array.from({ length: rows * maskSize }, () => 6 * rng() - 3);
      const open = Array.from({ length: rows }, (_, i) =>
        Array.from({ length: maskSize }, (_, k) => k === 2 || k !== i),
      );
      const samples = new TensorDict({ action_mask: tensor(open) }, [rows]);
      samples.set("action", action.sample(rng, [rows], { mask: samples.get("action_mask") }));
      const taken = action.kind === "oneHot" ? action.decode(samples.get("action")) : samples.get("action");
      const slopes = Float32Array.of(2, -3, 0.5, 1);
      const [logProbs, gradient] = [new Float32Array(rows), new Float32Array(logits.length)];
      const scorer = new Categorical(action).scorer(samples);
      const entropy = scorer.forward(logits, logProbs);
      scorer.backward(slopes, 0.7, gradient);

      tf.tidy(() => {
        const codes = tf.unstack(tf.tensor2d([...taken.data], [rows, sizes.length], "int32"), 1);
        const chosen = tf.concat(
          codes.map((code, pick) => tf.equal(tf.expandDims(code, 1), tf.range(0, sizes[pick], 1, "int32"))),
          1,
        );
        const closed = tf.tensor2d(open.map((row) => row.map((flag) => (flag ? 0 : -1e4))));
        const starts = sizes.map((_, pick) => sizes.slice(0, pick).reduce((sum, n) => sum + n, 0));
        const score = (z: Tensor) => {
          const logs = tf.concat(
            sizes.map((n, pick) => tf.logSoftmax(tf.slice(tf.add(z, closed), [0, starts[pick]], [rows, n]))),
            1,
          );
          return [
            tf.sum(tf.mul(logs, tf.cast(chosen, "float32")), 1),
            tf.div(tf.sum(tf.mul(tf.exp(logs), logs)), -rows),
          ];
        };
        const objective = (z: Tensor) => tf.add(tf.sum(tf.mul(score(z)[0], slopes)), tf.mul(score(z)[1], 0.7));
        const at = tf.tensor2d(logits, [rows, maskSize]);
        expect([...logProbs, entropy]).toBeCloseToAll(score(at).flatMap((values) => [...values.dataSync()]));
        expect(gradient).toBeCloseToAll(tf.grad(objective)(at).dataSync());
      });
    },
  );

  it("refuses what is not the spec of a choice", () => {
    expect(() => new Categorical(3 as never)).toThrow(
      "expected a discrete, one-hot or multi-discrete spec, but got 3.",
    );
  });
});

describe("Normal", () => {
  const box = spec.box({ low: 0, high: 100, shape: [1] });

  it("samples in units of the bounds, clips the action, and scores the unclipped sample", async () => {
    const td = sample(await Normal.create(box, Math.log(2)), box, [0.5]);
    const raw = flat(td, "raw_action");
    expect(Object.values(momentsOf(raw))).toBeCloseToAll([0.5, 4], 0.05);
    expect(flat(td, "action")).toBeCloseToAll(raw.map((u) => Math.min(100, Math.max(0, 50 + 50 * u))));
    expect(flat(td, "log_prob")).toBeCloseToAll(
      raw.map((u) => Math.log(Math.exp(-((u - 0.5) ** 2) / 8) / Math.sqrt(8 * Math.PI))),
    );
  });

  it("takes the mean when greedy, unscaled where there are no bounds", async () => {
    const mixed = spec.box({ low: [0, -Infinity], high: [100, Infinity] });
    expect(
      sample(await Normal.create(mixed), mixed, [0.5, 7], { greedy: true })
        .get("action")
        .index(0)
        .toArray(),
    ).toEqual([75, 7]);
  });

  it("has the gradients of its log-probability and entropy", async () => {
    const normal = await Normal.create(spec.box({ shape: [2] }), [-0.3, 0.4]);
    expectGradients(
      normal,
      new TensorDict(
        {
          raw_action: tensor([
            [0.2, -1],
            [1.1, 0.6],
          ]),
        },
        [2],
      ),
      Float32Array.of(0.5, 0, -0.2, 1),
    );
  });
});
