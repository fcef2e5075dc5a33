import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { root, run } from "./run.mjs";

/**
 * Brings the virtual environment .venvs/<name> up to date with a requirements file, and gives the path of its Python.
 *
 * @param {string} name
 * @param {string} requirements - Relative to the checkout. If it opens with "# no-deps", only what it lists is installed.
 */
export function venv(name, requirements) {
  const folder = join(root, ".venvs", name);
  const python = join(folder, process.platform === "win32" ? "Scripts/python.exe" : "bin/python");
  const stamp = join(folder, "installed.txt");
  const wanted = readFileSync(join(root, requirements), "utf8");
  if (existsSync(python) && existsSync(stamp) && readFileSync(stamp, "utf8") === wanted) return python;

  console.error(`Installing ${requirements} into .venvs/${name}...`);
  if (!succeeds(python, "-m", "pip", "--version")) run(systemPython(), "-m", "venv", "--clear", folder);
  const flags = ["--quiet", "--disable-pip-version-check", ...(wanted.startsWith("# no-deps") ? ["--no-deps"] : [])];
  run(python, "-m", "pip", "install", ...flags, "--requirement", requirements);
  writeFileSync(stamp, wanted);
  return python;
}

export function systemPython() {
  const check = "import ensurepip, sys; assert sys.version_info >= (3, 11)";
  const found = ["python3", "python", "py"].find((program) => succeeds(program, "-c", check));
  if (found !== undefined) return found;
  console.error("This needs Python 3.11 or later with its venv module (on Debian: apt-get install python3-venv).");
  process.exit(1);
}

/**
 * @param {string} program
 * @param {string[]} args
 */
function succeeds(program, ...args) {
  return spawnSync(program, args, { stdio: "ignore" }).status === 0;
}
