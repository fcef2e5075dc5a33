import { setThreadsCount } from "@tensorflow/tfjs-backend-wasm";
import * as tf from "@tensorflow/tfjs-core";
import { given, printRates } from "./measure.js";

const { copies, hidden, seed } = given as { copies: number[]; hidden: number[]; seed: number };

setThreadsCount(1);
tf.enableProdMode();
if (!(await tf.setBackend("wasm"))) throw new Error("The wasm back end did not start.");

// Fused ops on plain weights, which spare tfjs the bookkeeping of a layers model.
const widths = [4, ...hidden, 2];
const layers = widths.slice(1).map((width, i) => ({
  b: tf.randomNormal([widths[i], width], 0, widths[i] ** -0.5, "float32", seed + 1),
  bias: tf.zeros([width]),
}));

await printRates(copies, (rows) => {
  const observations = Float32Array.from({ length: rows * 4 }, (_, i) => Math.sin(i));
  return () => {
    tf.tidy(() => {
      let a: tf.Tensor = tf.tensor2d(observations, [rows, 4]);
      for (const [i, layer] of layers.entries()) {
        a = tf.fused.matMul({ a, ...layer });
        if (i < hidden.length) a = tf.tanh(a);
      }
      a.dataSync();
    });
    return rows;
  };
});
