import * as tf from "@tensorflow/tfjs-core";
import { afterEach, beforeAll, expect, it } from "vitest";
import { TensorDict, tensor, tfLoss } from "../../src/index.js";
import { loadBackend, loadTfjs } from "../../src/networks/tfjs.js";

const outputs = tensor([1, 2, 3], { dtype: "float32" });

beforeAll(loadTfjs);
afterEach(() => {
  expect(tf.memory().numTensors).toBe(0);
});

it("gives Σx² and 2x", () => {
  const { loss, gradient } = tfLoss(outputs, tf, (x) => tf.sum(tf.square(x)));
  expect([loss, gradient.toArray()]).toEqual([14, [2, 4, 6]]);
});

it("takes the tensors of a TensorDict in order, with zeros for one that the loss ignores", () => {
  const td = new TensorDict({ b: outputs, a: { c: tensor([4, 5, 6], { dtype: "float32" }) }, d: outputs }, [3]);
  const { loss, gradient } = tfLoss(td, tf, (b, c) => tf.sum(tf.mul(b, c)));
  expect([loss, gradient.toObject()]).toEqual([32, { b: [4, 5, 6], a: { c: [1, 2, 3] }, d: [0, 0, 0] }]);
});

it.each<[string, (x: tf.Tensor) => tf.Tensor]>([
  ["must be a float32 scalar, but got float32 [3]. Reduce it", (x) => tf.square(x)],
  ["must be a scalar tf tensor, but got 6", (x) => tf.sum(x).arraySync() as never],
  ["does not depend on the outputs", (x) => tf.scalar(tf.sum(x).dataSync()[0])],
  ["has no gradient for Cumprod", (x) => tf.sum(tf.cumprod(tf.square(x)))],
  ["broadcast", (x) => tf.sum(tf.add(tf.square(x), [1, 2]))],
])("says: %s", (message, loss) => {
  expect(() => tfLoss(outputs, tf, loss)).toThrow(message);
});

it("names a kernel that the back end lacks", async () => {
  (await loadBackend(tf, "wasm")).run(() => {
    expect(() => tfLoss(outputs, tf, (x) => tf.sum(tf.gather(x, [0, 2])))).toThrow(
      /UnsortedSegmentSum, which the wasm back end lacks.*tf.oneHot/,
    );
  });
});

it("refuses outputs that have no gradient", () => {
  const td = new TensorDict({ action: tensor([1], { dtype: "int32" }) });
  expect(() => tfLoss(td, tf, (x) => tf.sum(x))).toThrow('"action" must be float32');
  expect(() => tfLoss(outputs.data as never, tf, (x) => tf.sum(x))).toThrow("Wrap it");
});
