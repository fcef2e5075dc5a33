import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { describe, expect, it } from "vitest";

const PRELUDE = `
  import { createRequire } from "node:module";
  import { createNetwork } from "./src/networks/create.ts";
  import { mlp } from "./src/networks/mlp.ts";
  const require = createRequire(import.meta.url);
  const loaded = () => Object.keys(require.cache).flatMap((path) => /tf-([a-z-]+)\\.node\\.js$/.exec(path)?.[1] ?? []);
  const handlers = () => process.listenerCount("uncaughtException") + process.listenerCount("unhandledRejection");
  const train = (network) => {
    network.forward(new Float32Array(2), new Float32Array(1));
    network.backward(Float32Array.of(1));
  };
`;

/** What tfjs does to a process shows only in a fresh one. Returns what the program passes to `report`. */
async function run(program: string): Promise<unknown> {
  const source = `${PRELUDE}; const report = (value) => console.log(JSON.stringify(value)); ${program}`;
  const cwd = fileURLToPath(new URL("../..", import.meta.url));
  const flags = ["--import", "tsx", "--input-type=module", "--eval", source];
  const { stdout, stderr } = await promisify(execFile)(process.execPath, flags, { cwd });
  expect(stderr).toBe("");
  return JSON.parse(stdout);
}

describe("tfjs in a fresh process", () => {
  it("loads only when needed, prints nothing, and leaves no handlers or workers", async () => {
    const result = await run(`
      const stages = [loaded()];
      const before = handlers();
      let workers = 0;
      process.on("worker", () => workers++);
      const model = await mlp({ inputs: 2, outputs: 1 });
      train(await createNetwork(model));
      stages.push(loaded());
      train(await createNetwork(model, { executor: "tfjs" }));
      await new Promise(setImmediate);
      report({ stages: [...stages, loaded()], handlers: handlers() - before, workers });
    `);
    const compiled = ["core", "layers", "backend-cpu"];
    expect(result).toEqual({ stages: [[], compiled, [...compiled, "backend-wasm"]], handlers: 0, workers: 0 });
  });

  it.each(["cpu", "wasm"])("leaves a user's %s back end active and working", async (backend) => {
    const result = await run(`
      const core = await import("@tensorflow/tfjs-core");
      const tf = await import("@tensorflow/tfjs-layers");
      await import("@tensorflow/tfjs-backend-${backend}");
      core.enableProdMode();
      await core.setBackend("${backend}");
      const instance = core.backend();
      const held = core.tensor([[1, 2]]);
      const model = tf.sequential({ layers: [tf.layers.dense({ inputShape: [2], units: 1, kernelInitializer: "ones" })] });
      const network = await createNetwork(model, { executor: "tfjs" });
      train(network);
      report([network.kernels, core.getBackend(), core.backend() === instance, network.model().predict(held).arraySync()]);
    `);
    expect(result).toEqual(["wasm", backend, true, [[3]]]);
  });
});
