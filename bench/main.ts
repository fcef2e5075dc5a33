// npm run bench [workload...]: Markdown on standard output, progress on standard error.
import { readdirSync } from "node:fs";
import { basename } from "node:path";
import { messageOf } from "../src/checks/errors.js";
import { suggest } from "../src/checks/words.js";
import { launch } from "./launch.js";
import { describeSetup, report } from "./report.js";
import type { Contender, Samples, Workload } from "./workload.js";

const known = readdirSync(new URL("workloads", import.meta.url)).map((file) => basename(file, ".ts"));
const names = process.argv.length > 2 ? process.argv.slice(2) : known;
const unknown = names.find((name) => !known.includes(name));
if (unknown !== undefined) {
  console.error(`Unknown workload "${unknown}". ${suggest(unknown, known)}`);
  process.exit(2);
}

console.log(describeSetup());
for (const name of names) {
  const start = performance.now();
  try {
    const { default: workload } = (await import(`./workloads/${name}.js`)) as { default: Workload };
    console.log(`\n${report(name, workload, measure(name, workload))}`);
  } catch (error) {
    fail(name, error);
  }
  console.error(`${name} took ${Math.round((performance.now() - start) / 1000)} s.`);
}

/** The contenders take turns, so that a drift in the machine's speed falls on all of them. */
function measure(name: string, workload: Workload): Samples {
  const runs: { contender: Contender; figures: Record<string, number> }[] = [];
  const { calibration, cores, rounds } = workload;
  const calibrated = calibration === undefined ? {} : launch({ program: calibration }, workload.settings);
  const settings = { ...workload.settings, ...calibrated };
  for (let round = 0; round < rounds; round++) {
    for (const contender of workload.contenders) {
      if (contender.absent !== undefined || !takesTurn(round, contender.rounds ?? rounds, rounds)) continue;
      const heading = `${name}, round ${round + 1} of ${rounds}: ${contender.name}`;
      try {
        const seed = runs.filter((run) => run.contender === contender).length;
        const figures = launch({ cores, ...contender }, { ...settings, ...contender.settings, seed });
        console.error(heading, JSON.stringify(figures));
        runs.push({ contender, figures });
      } catch (error) {
        fail(heading, error);
      }
    }
  }
  return (contender, column) =>
    runs.filter((run) => run.contender === contender && column in run.figures).map((run) => run.figures[column]);
}

/** Spreads a slow contender's few turns evenly over the rounds. */
function takesTurn(round: number, turns: number, rounds: number): boolean {
  return Math.round(((round + 1) * turns) / rounds) > Math.round((round * turns) / rounds);
}

/** One failure should not cost the other figures. */
function fail(heading: string, error: unknown): void {
  console.error(heading, messageOf(error));
  process.exitCode = 1;
}
