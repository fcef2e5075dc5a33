// The checks that need torch or TensorFlow: the committed traces against TorchRL and Stable-Baselines3, and test/heavy.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { root, run, testWithPython } from "./run.mjs";
import { isSupported, setUp } from "./tfjs-node.mjs";
import { venv } from "./venv.mjs";

const python = venv("bench", "bench/requirements.txt");
for (const file of readdirSync(join(root, "test/traces"))) {
  if (/^record_(torchrl|sb3).*\.py$/.test(file)) run(python, `test/traces/${file}`, "--check");
}
if (isSupported) setUp();
else console.error("The tests of tfjs-node are skipped: they need Linux on x64.");
testWithPython("heavy", python);
