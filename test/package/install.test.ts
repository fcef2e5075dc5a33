import { spawnSync } from "node:child_process";
import {
  copyFileSync,
  cpSync,
  existsSync,
  mkdtempSync,
  readFileSync,
  readdirSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { build } from "esbuild";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { launchChromium, serveFolder } from "../support/browser.js";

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

it("passes publint and are-the-types-wrong", () => {
  const tarball = pack();
  expect(npm(checkout, "exec", "--offline", "--no", "--", "publint", "--strict", tarball)).toContain("All good");
  npm(checkout, "exec", "--offline", "--no", "--", "attw", tarball, "--profile", "esm-only");
});

describe.each([
  ["the tarball, with no install scripts,", () => ["--ignore-scripts", pack()]],
  ["a git URL (the last commit)", () => [`git+${pathToFileURL(checkout).href}`]],
])('installed from %s into a project that is not "type": "module"', (kind, source) => {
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

  it("names the command that installs an optional peer", () => {
    const main = join(project, "node_modules/lockstep-rl/dist/cli/main.js");
    const failure = (...args: string[]) =>
      spawnSync(process.execPath, [main, ...args], { cwd: project, encoding: "utf8" }).stderr;
    expect(failure("train", "mujoco/Hopper-v0")).toContain("npm install @mujoco/mujoco");
    expect(failure("train", "--dataset", "package.json")).toContain("npm install h5wasm");
  });

  it.runIf(kind.includes("tarball")).each(["Vite", "esbuild"])(
    "%s bundles a page that trains in a Web Worker",
    async (bundler) => {
      const [page, site] = [join(project, bundler), join(project, bundler, "dist")];
      cpSync(new URL("page", import.meta.url), page, { recursive: true });
      if (bundler === "Vite") node(page, join(checkout, "node_modules/vite/bin/vite.js"), "build", "--base", "./");
      else {
        const entryPoints = ["main.js", "worker.js"];
        await build({ absWorkingDir: page, entryPoints, bundle: true, format: "esm", minify: true, outdir: site });
        copyFileSync(join(page, "index.html"), join(site, "index.html"));
      }
      const [server, browser] = await Promise.all([serveFolder(site), launchChromium()]);
      onTestFinished(() => browser.close().finally(server.close));
      const tab = await browser.newPage();
      await tab.goto(server.url);
      const text = await tab.locator("body").filter({ hasText: "{" }).textContent({ timeout: 120_000 });
      const { meanReturn, ...rest } = JSON.parse(text ?? "") as { meanReturn: number };
      // A pole that falls to the right needs a push to the right.
      expect(rest).toEqual({ kernels: "wasm", push: 1, name: "StepCounter", executor: "tfjs" });
      expect(meanReturn).toBeGreaterThanOrEqual(475);
    },
  );

  it("compiles and runs a typed program", () => {
    const tsc = join(checkout, "node_modules/typescript/bin/tsc");
    node(project, tsc, "--strict", "--skipLibCheck", "--module", "nodenext", "program.mts", "corridor.ts");
    expect((JSON.parse(node(project, "program.mjs")) as { meanReturn: number }).meanReturn).toBeGreaterThan(0);
  });
});
