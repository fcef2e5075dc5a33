// npm run soak [frames]: trains for 100 million frames with checkpoints, and fails if memory grows.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { train } from "lockstep-rl/node";
import { median } from "./workload.js";

const steps = Number(process.argv[2] || 1e8);
/** From the second tenth to the last. In the first, V8 is still compiling. */
const MOST_GROWTH = { resident: 0.05, live: 0.05 };

const samples: Record<keyof typeof MOST_GROWTH, number>[] = [];
const folder = mkdtempSync(join(tmpdir(), "lockstep-soak-"));
try {
  const options = { steps, checkpointEvery: steps / 100, evaluateEvery: steps / 100, out: join(folder, "run") };
  const { seconds, meanReturn } = await train("CartPole-v1", options, {
    onCheckpoint() {
      const resident = process.memoryUsage.rss();
      gc?.();
      const { heapUsed, arrayBuffers } = process.memoryUsage();
      samples.push({ resident: resident / 1e6, live: (heapUsed + arrayBuffers) / 1e6 });
    },
  });
  console.log(
    `${steps.toLocaleString("en")} frames in ${Math.round(seconds)} s, ${samples.length} checkpoints, return ${meanReturn}.\n`,
  );
} finally {
  rmSync(folder, { recursive: true, force: true });
}

const tenths = Array.from({ length: 10 }, (_, k) =>
  samples.slice((k * samples.length) / 10, ((k + 1) * samples.length) / 10),
);
console.log(`| Median MB in tenth | ${tenths.map((_, k) => k + 1).join(" | ")} |\n| - |${" -: |".repeat(10)}`);
for (const name of ["resident", "live"] as const) {
  const medians = tenths.map((tenth) => median(tenth.map((sample) => sample[name])));
  console.log(`| ${name} | ${medians.map((value) => value.toFixed(1)).join(" | ")} |`);
  if (!(medians[9] <= (1 + MOST_GROWTH[name]) * medians[1])) process.exitCode = 1;
}
