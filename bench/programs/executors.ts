import { Adam, createNetwork, createRng, mlp, squaredErrorLoss } from "lockstep-rl";
import { given, printRates } from "./measure.js";

const { widths, rows, seed, executor, backend, project } = given as {
  widths: number[];
  rows: number;
  seed: number;
  executor: "compiled" | "tfjs";
  backend?: string;
  /** A folder that has tfjs-node. */
  project?: string;
};

if (project === undefined) process.env.LOCKSTEP_TFJS_NODE = "0";
else process.chdir(project);
Object.assign(process.env, { TF_NUM_INTRAOP_THREADS: "1", TF_NUM_INTEROP_THREADS: "1" });

await printRates(widths, async (width) => {
  const network = await createNetwork(await mlp({ inputs: 8, outputs: 4, hidden: [width, width], seed }), { executor });
  if (backend !== undefined && network.kernels !== backend)
    throw new Error(`It runs on ${network.kernels}, not ${backend}.`);
  const optimizer = new Adam([network.parameters]);
  const rng = createRng(seed);
  const [inputs, targets, values, gradient] = [8, 4, 4, 4].map((size) =>
    Float32Array.from({ length: rows * size }, rng),
  );
  return () => {
    network.forward(inputs, values);
    squaredErrorLoss({ values, targets, gradient });
    network.backward(gradient);
    optimizer.step(1e-4);
    return 1;
  };
});
