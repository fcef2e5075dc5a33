import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { assertKernels } from "./kernels.js";
import { given } from "./measure.js";

const { seed, first } = given as { seed: number; first?: boolean };
const cli = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));
const folder = mkdtempSync(join(tmpdir(), "lockstep-bench-"));

try {
  const env = first ? { ...process.env, LOCKSTEP_CACHE: join(folder, "cache") } : process.env;
  const args = [cli, "train", "CartPole-v1", "--seed", String(seed), "--json"];
  const start = performance.now();
  const output = execFileSync(process.execPath, args, { cwd: folder, env, encoding: "utf8", stdio: "pipe" });
  const seconds = (performance.now() - start) / 1000;
  const result = JSON.parse(output) as { kernels: string; meanReturn: number };
  assertKernels(result);
  console.log(JSON.stringify({ seconds, meanReturn: result.meanReturn }));
} finally {
  rmSync(folder, { recursive: true, force: true });
}
