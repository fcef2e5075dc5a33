// Installs and builds whatever is missing or stale. It imports only Node's own modules, so it runs in a fresh clone.
import { createHash } from "node:crypto";
import {
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { npm, root, run } from "./run.mjs";

if (!isInstalled()) {
  console.error("Installing packages...");
  // No dependency needs its install script, and our own `prepare` is this file.
  npm("ci", "--ignore-scripts", "--include=dev", "--global=false", "--dry-run=false", "--no-audit", "--no-fund");
}

whenStale("kernels", ["src/kernels", "scripts/build-kernels.mjs", "package-lock.json"], () => {
  run(process.execPath, "scripts/build-kernels.mjs");
});

whenStale("dist", ["src", "dist", "tsconfig.json", "tsconfig.build.json", "package-lock.json"], () => {
  const draft = `node_modules/.cache/lockstep/dist-${process.pid}`;
  process.on("exit", () => rmSync(join(root, draft), { recursive: true, force: true }));
  // Checking types is the job of `npm run typecheck`, and would double the wait.
  run(
    process.execPath,
    "node_modules/typescript/bin/tsc",
    "--project",
    "tsconfig.build.json",
    "--noCheck",
    "--outDir",
    draft,
  );
  replaceFiles("dist", draft);
  const command = join(root, "dist/cli/main.js");
  if (existsSync(command)) chmodSync(command, 0o755);
});

// A package that is being packed or installed leaves its cache behind, and builds the addon on first use.
if (process.env.npm_lifecycle_event !== "prepare") {
  const { OWN_CACHE, loadAddon } = await import("../dist/kernels/addon.js");
  await loadAddon([OWN_CACHE]).catch((/** @type {unknown} */ error) => {
    console.error(`No native kernels: ${error instanceof Error ? error.message : String(error)}.`);
  });
}

/**
 * Moves a build into place file by file, so that a program that starts meanwhile finds each one whole.
 *
 * @param {string} folder
 * @param {string} draft
 */
function replaceFiles(folder, draft) {
  const fresh = new Set(filesIn(draft).map((file) => folder + file.slice(draft.length)));
  for (const file of fresh) {
    mkdirSync(dirname(join(root, file)), { recursive: true });
    renameSync(join(root, draft + file.slice(folder.length)), join(root, file));
  }
  for (const file of filesIn(folder)) if (!fresh.has(file)) rmSync(join(root, file), { force: true });
}

/** Whether npm's record of node_modules has every package of the lock file, at its version. */
function isInstalled() {
  const installed = packagesIn("node_modules/.package-lock.json");
  return [...packagesIn("package-lock.json")].every(
    ([path, { version, optional }]) => path === "" || optional === true || installed.get(path)?.version === version,
  );
}

/** @param {string} lockFile */
function packagesIn(lockFile) {
  const file = join(root, lockFile);
  /** @type {unknown} */
  const lock = existsSync(file) ? JSON.parse(readFileSync(file, "utf8")) : { packages: {} };
  const { packages } = /** @type {{ packages: Record<string, { version?: string, optional?: boolean }> }} */ (lock);
  return new Map(Object.entries(packages));
}

/**
 * Builds unless the inputs and outputs are just as the last build left them.
 *
 * @param {string} name
 * @param {string[]} paths
 * @param {() => void} build
 */
function whenStale(name, paths, build) {
  const stamp = join(root, "node_modules/.cache/lockstep", name);
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === digest(paths)) return;
  console.error(`Building ${name}...`);
  build();
  mkdirSync(dirname(stamp), { recursive: true });
  writeFileSync(stamp, digest(paths));
}

/** @param {string[]} paths */
function digest(paths) {
  const hash = createHash("sha256");
  for (const file of paths.flatMap(filesIn)) hash.update(file).update(readFileSync(join(root, file)));
  return hash.digest("hex");
}

/**
 * @param {string} path
 * @returns {string[]}
 */
function filesIn(path) {
  const stats = statSync(join(root, path), { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats ? [path] : [];
  return readdirSync(join(root, path))
    .sort()
    .flatMap((name) => filesIn(`${path}/${name}`));
}
