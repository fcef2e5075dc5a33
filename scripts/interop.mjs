// The checks that need Python: its linters, the committed traces against the real peers, and test/interop.
import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { root, run, testWithPython } from "./run.mjs";
import { venv } from "./venv.mjs";

const python = venv("interop", "test/traces/requirements.txt");
run(python, "-m", "ruff", "check");
run(python, "-m", "ruff", "format", "--check");
run(python, "-m", "mypy");
// The headers' macros and unrolled loops are laid out by hand.
const sources = ["src/kernels/c", "test/kernels"].flatMap((folder) =>
  readdirSync(join(root, folder)).flatMap((name) => (name.endsWith(".c") ? [`${folder}/${name}`] : [])),
);
run(join(dirname(python), "clang-format"), "--dry-run", "--Werror", ...sources);
for (const name of ["gymnasium", "toy_text"]) run(python, `test/traces/record_${name}.py`, "--check");
testWithPython("interop", python);
