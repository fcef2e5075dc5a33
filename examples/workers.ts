// Workers change where a run executes, and not its result.
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { train } from "lockstep-rl/node";

// Each worker loads the environment itself, so it is named by its file.
const game = fileURLToPath(new URL("corridor.ts", import.meta.url));
const folder = mkdtempSync(join(tmpdir(), "lockstep-"));

async function weightsWith(workers: number): Promise<Buffer> {
  const { run, meanReturn } = await train(game, { steps: 20_000, workers, out: join(folder, String(workers)) });
  console.log(`${workers} workers: mean return ${meanReturn}`);
  return readFileSync(join(run, "policy/weights.bin"));
}

const [alone, shared] = [await weightsWith(0), await weightsWith(2)];
console.log("The weights are the same:", alone.equals(shared));
rmSync(folder, { recursive: true });
