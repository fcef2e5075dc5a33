import { START_UP, onKernels } from "../contenders.js";
import { byCopies, type Contender, greatest, type Workload } from "../workload.js";

const copies = [8, 256, 4096];
const native = onKernels("native", "collect.ts");
const wasm = { ...onKernels("wasm", "collect.ts"), rounds: 3 };
const torchrl = [
  { name: "TorchRL", program: "collect_torchrl.py", settings: { compile: false }, rounds: 3 },
  // Compiling takes long, so it runs only where the targets are.
  {
    name: "TorchRL, `compile_policy`",
    program: "collect_torchrl.py",
    settings: { compile: true, copies: [256] },
    rounds: 1,
  },
];
const gymnax: Contender = { name: "gymnax with a JAX policy", program: "collect_gymnax.py", venv: "jax", rounds: 3 };
const tfjs = { name: "tfjs wasm, the forward pass alone", program: "collect-tfjs.ts", rounds: 2 };

export default {
  definition:
    "CartPole-v1 with RewardSign and StepCounter, a sampled 64-64 tanh policy and 32 steps a batch, in frames a second.",
  settings: { copies, stepsPerBatch: 32, hidden: [64, 64] },
  rounds: 4,
  contenders: [native, wasm, gymnax, ...torchrl, tfjs],
  columns: { ...byCopies(copies), ...START_UP },
  compare(samples) {
    const speedUp = (ours: Contender, peers: Contender[], column: string): number =>
      greatest(samples, [ours], column) / greatest(samples, peers, column);
    return [
      { name: "Native / TorchRL, 8 copies", value: speedUp(native, torchrl, "8") },
      { name: "Native / the faster TorchRL, 256 copies", value: speedUp(native, torchrl, "256"), atLeast: 25 },
      { name: "Native / TorchRL, 4,096 copies", value: speedUp(native, torchrl, "4096") },
      { name: "Native / gymnax, 8 copies", value: speedUp(native, [gymnax], "8") },
      { name: "Native / gymnax, 256 copies", value: speedUp(native, [gymnax], "256"), atLeast: 1 },
      { name: "Native / gymnax, 4,096 copies", value: speedUp(native, [gymnax], "4096") },
      { name: "WebAssembly / the faster TorchRL, 256 copies", value: speedUp(wasm, torchrl, "256"), atLeast: 8 },
      { name: "WebAssembly / tfjs, 256 copies", value: speedUp(wasm, [tfjs], "256"), atLeast: 4 },
    ];
  },
} satisfies Workload;
