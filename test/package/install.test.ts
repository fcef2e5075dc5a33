import { spawnSync } from "node:child_process";
import { copyFileSync, existsSync, mkdtempSync, readFileSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { afterAll, beforeAll, describe, expect, it } from "vitest";

const checkout = fileURLToPath(new URL("../..", import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), "lockstep-package-"));
afterAll(() => {
  rmSync(scratch, { recursive: true });
});

/** Runs a Node script, expects it to succeed, and gives its standard output. */
function node(cwd: string, ...args: string[]): string {
  const env = { ...process.env, LOCKSTEP_CACHE: join(cwd, "cache") };
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd, env, encoding: "utf8" });
  expect(status, stdout + stderr).toBe(0);
  return stdout;
}

function npm(cwd: string, ...args: string[]): string {
  const script = process.env.npm_execpath;
  if (script === undefined) throw new Error("Run these tests with `npm run test:package`.");
  return node(cwd, script, ...args);
}

function pack(): string {
  const [{ filename }] = JSON.parse(npm(checkout, "pack", "--json", "--pack-destination", scratch)) as [
    { filename: string },
  ];
  return join(scratch, filename);
}

describe.each([
  ["the tarball, with no install scripts,", () => ["--ignore-scripts", pack()]],
  ["a git URL (the last commit)", () => [`git+${pathToFileURL(checkout).href}`]],
])('installed from %s into a project that is not "type": "module"', (_, source) => {
  const project = mkdtempSync(join(scratch, "my project "));

  function lockstep(...args: string[]): { meanReturn: number } {
    return JSON.parse(npm(project, "exec", "--offline", "--no", "--", "lockstep", ...args, "--json")) as {
      meanReturn: number;
    };
  }

  beforeAll(() => {
    writeFileSync(join(project, "package.json"), "{}");
    for (const file of ["corridor.ts", "program.mts"])
      copyFileSync(new URL(file, import.meta.url), join(project, file));
    npm(project, "install", "--prefer-offline", "--no-audit", "--no-fund", ...source());
  });

  it.skipIf(spawnSync("cc", ["--version"]).status !== 0)("builds the native kernels on first use", () => {
    expect(lockstep("doctor")).toMatchObject({ kernels: "native" });
    expect(readdirSync(join(project, "cache"))).toEqual([expect.stringMatching(/^kernels-.*\.node$/)]);
  });

  it("trains on a built-in environment", () => {
    // Random play lasts about 22 steps.
    expect(lockstep("train", "CartPole-v1", "--steps", "30000", "--out", "cartpole").meanReturn).toBeGreaterThan(50);
    expect(existsSync(join(project, "cartpole/report.html"))).toBe(true);
  });

  it("trains on a user's TypeScript file, and evaluates the saved policy", () => {
    lockstep("train", "./corridor.ts", "--steps", "50000", "--out", "corridor");
    // The exit is nine steps away.
    expect(lockstep("eval", "corridor").meanReturn).toBe(-9);
  });

  it("trains and evaluates a user's TypeScript file in two workers, with the weights of one thread", () => {
    const weights = ["0", "2"].map((workers) => {
      lockstep("train", "./corridor.ts", "--steps", "50000", "--workers", workers, "--out", `workers-${workers}`);
      return readFileSync(join(project, `workers-${workers}/policy/weights.bin`), "base64");
    });
    expect(weights[1]).toBe(weights[0]);
    expect(lockstep("eval", "workers-2", "--workers", "2").meanReturn).toBe(-9);
  });

  it("compiles and runs a typed program", () => {
    const tsc = join(checkout, "node_modules/typescript/bin/tsc");
    node(project, tsc, "--strict", "--skipLibCheck", "--module", "nodenext", "program.mts", "corridor.ts");
    expect((JSON.parse(node(project, "program.mjs")) as { meanReturn: number }).meanReturn).toBeGreaterThan(0);
  });
});
