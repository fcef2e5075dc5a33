import { spawnSync } from "node:child_process";

/** The pins of each virtual environment in .venvs. gymnax needs an older Gymnasium than the other peers have. */
export const REQUIREMENTS = {
  bench: "bench/requirements.txt",
  interop: "test/traces/requirements.txt",
  jax: "bench/requirements-jax.txt",
  originals: "test/traces/requirements-originals.txt",
};

const pythons = new Map<string, string | undefined>();

/** The Python of a virtual environment, which is installed if need be. An install that fails is not tried again. */
export function pythonOf(name: keyof typeof REQUIREMENTS = "bench"): string {
  if (!pythons.has(name)) pythons.set(name, install(name));
  const python = pythons.get(name);
  if (python === undefined) throw new Error(`${REQUIREMENTS[name]} did not install.`);
  return python;
}

/** In a process of its own, because `venv` exits when pip fails. */
function install(name: keyof typeof REQUIREMENTS): string | undefined {
  const script = "console.log((await import(process.argv[1])).venv(...process.argv.slice(2)))";
  const module = new URL("../scripts/venv.mjs", import.meta.url).href;
  const { status, stdout } = spawnSync(
    process.execPath,
    ["--input-type=module", "--eval", script, module, name, REQUIREMENTS[name]],
    { encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] },
  );
  return status === 0 ? stdout.trim() : undefined;
}
