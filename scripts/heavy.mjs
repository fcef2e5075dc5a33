// The checks that need torch or TensorFlow: the committed traces against the large or conflicting peers, and test/heavy.
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { root, run, testWithPython } from "./run.mjs";
import { isSupported, setUp } from "./tfjs-node.mjs";
import { nodeModules, olderPython, venv } from "./venv.mjs";

const python = venv("bench", "bench/requirements.txt");
const originals = venv("originals", "test/traces/requirements-originals.txt");
for (const file of readdirSync(join(root, "test/traces"))) {
  if (/^record_original_.*\.py$/.test(file)) run(originals, `test/traces/${file}`, "--check");
  if (/^record_(torchrl|sb3).*\.py$/.test(file)) run(python, `test/traces/${file}`, "--check");
}
venv("interop", "test/traces/requirements.txt");
for (const name of ["genesis", "vision", "simulators", "gym-0.17", "gym-0.23", "gym-0.26"])
  venv(name, `test/heavy/requirements/${name}.txt`);
venv("unity", "test/heavy/requirements/unity.txt", () => olderPython("3.10.12"));
venv("oldest", "test/heavy/requirements/oldest.txt", () => olderPython("3.9"));
process.env.NODE_PATH = nodeModules("onnxruntime-node", "1.31.1");
if (isSupported) setUp();
else console.error("The tests of tfjs-node are skipped: they need Linux on x64.");
const has = (/** @type {string} */ program) => spawnSync(program, ["--version"]).status === 0;
if (!has("aarch64-linux-gnu-gcc") || !has("qemu-aarch64")) {
  const packages = ["gcc-aarch64-linux-gnu", "libc6-dev-arm64-cross", "qemu-user"];
  if (process.getuid?.() === 0 && has("apt-get")) {
    run("apt-get", "update");
    run("apt-get", "install", "--yes", ...packages);
  } else
    console.error(`The tests of the ARM kernels are skipped. For them: sudo apt-get install ${packages.join(" ")}`);
}
testWithPython("heavy", python);
