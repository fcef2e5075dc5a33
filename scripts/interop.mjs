// The checks that need Python: its linters, the committed traces against the real peers, and test/interop.
import { run, testWithPython } from "./run.mjs";
import { venv } from "./venv.mjs";

const python = venv("interop", "test/traces/requirements.txt");
run(python, "-m", "ruff", "check");
run(python, "-m", "ruff", "format", "--check");
run(python, "-m", "mypy");
run(python, "test/traces/record_gymnasium.py", "--check");
testWithPython("interop", python);
