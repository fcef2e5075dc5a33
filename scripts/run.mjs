import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";

/** The checkout. */
export const root = fileURLToPath(new URL("..", import.meta.url));

/**
 * Runs a program in the checkout, and exits if it fails. It prints to standard error, which keeps standard output
 * for what the script was asked for.
 *
 * @param {string} program
 * @param {string[]} args
 */
export function run(program, ...args) {
  const { status, error } = spawnSync(program, args, { cwd: root, stdio: ["ignore", 2, 2] });
  if (status === 0) return;
  console.error(`Failed: ${[program, ...args].join(" ")}${error ? ` (${error.message})` : ""}`);
  process.exit(status ?? 1);
}

/**
 * Runs npm by its script where that is known, as on Windows `npm` needs a shell.
 *
 * @param {string[]} args
 */
export function npm(...args) {
  const script = process.env.npm_execpath;
  if (script?.endsWith("npm-cli.js")) run(process.execPath, script, ...args);
  else if (process.platform === "win32") run("cmd", "/c", "npm", ...args);
  else run("npm", ...args);
}

/**
 * Runs the tests of test/<tier>, which find their interpreter in LOCKSTEP_PYTHON.
 *
 * @param {string} tier
 * @param {string} python
 */
export function testWithPython(tier, python) {
  Object.assign(process.env, { LOCKSTEP_TIER: tier, LOCKSTEP_PYTHON: python });
  npm("test");
}
