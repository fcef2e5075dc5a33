import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { npm, root, run } from "./run.mjs";

/**
 * Brings the virtual environment .venvs/<name> up to date with a requirements file, and gives the path of its Python.
 *
 * @param {string} name
 * @param {string} requirements - Relative to the checkout. If it opens with "# no-deps", only what it lists is installed.
 * @param {() => string} base - Finds the Python that it is made from.
 */
export function venv(name, requirements, base = systemPython) {
  const folder = join(root, ".venvs", name);
  const python = join(folder, process.platform === "win32" ? "Scripts/python.exe" : "bin/python");
  const stamp = join(folder, "installed.txt");
  const wanted = readFileSync(join(root, requirements), "utf8");
  if (existsSync(python) && existsSync(stamp) && readFileSync(stamp, "utf8") === wanted) return python;

  console.error(`Installing ${requirements} into .venvs/${name}...`);
  if (!succeeds(python, "-m", "pip", "--version")) run(base(), "-m", "venv", "--clear", folder);
  const flags = ["--quiet", "--disable-pip-version-check", ...(wanted.startsWith("# no-deps") ? ["--no-deps"] : [])];
  run(python, "-m", "pip", "install", ...flags, "--requirement", requirements);
  writeFileSync(stamp, wanted);
  return python;
}

/**
 * Installs a large npm package into .venvs/<name>, without its install script, and gives that node_modules folder.
 *
 * @param {string} name
 * @param {string} version
 */
export function nodeModules(name, version) {
  const folder = join(root, ".venvs", name);
  const stamp = join(folder, "installed.txt");
  if (!existsSync(stamp) || readFileSync(stamp, "utf8") !== version) {
    mkdirSync(folder, { recursive: true });
    npm("install", "--prefix", folder, "--ignore-scripts", "--no-audit", "--no-fund", `${name}@${version}`);
    writeFileSync(stamp, version);
  }
  return join(folder, "node_modules");
}

export function systemPython() {
  const check = "import ensurepip, sys; assert sys.version_info >= (3, 11)";
  const found = ["python3", "python", "py"].find((program) => succeeds(program, "-c", check));
  if (found !== undefined) return found;
  console.error("This needs Python 3.11 or later with its venv module (on Debian: apt-get install python3-venv).");
  process.exit(1);
}

/**
 * An older Python, from conda-forge.
 *
 * @param {string} version
 */
export function olderPython(version) {
  const folder = join(root, `.venvs/python-${version}`);
  if (!succeeds("micromamba", "--version")) {
    console.error(`This needs micromamba, to install Python ${version}.`);
    process.exit(1);
  }
  const packages = ["--override-channels", "--channel", "conda-forge", `python=${version}`];
  if (!existsSync(folder)) run("micromamba", "create", "--yes", "--quiet", "--prefix", folder, ...packages);
  return join(folder, "bin/python");
}

/**
 * @param {string} program
 * @param {string[]} args
 */
function succeeds(program, ...args) {
  return spawnSync(program, args, { stdio: "ignore" }).status === 0;
}
