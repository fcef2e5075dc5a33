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
  const { default: workload } = (await import(`./workloads/${name}.js`)) as { default: Workload };
  console.log(`\n${report(name, workload, measure(name, workload))}`);
}

/** The contenders take turns, so that a drift in the machine's speed falls on all of them. */
function measure(name: string, workload: Workload): Samples {
  const runs: { contender: Contender; figures: Record<string, number> }[] = [];
  const calibrated = workload.calibration === undefined ? {} : launch(workload.calibration, workload.settings);
  const settings = { ...workload.settings, ...calibrated };
  for (let seed = 0; seed < workload.rounds; seed++) {
    for (const contender of workload.contenders) {
      if (seed >= (contender.rounds ?? workload.rounds)) continue;
      const heading = `${name}, round ${seed + 1} of ${workload.rounds}: ${contender.name}`;
      try {
        const figures = launch(contender.program, { ...settings, ...contender.settings, seed }, workload.cores);
        console.error(heading, JSON.stringify(figures));
        runs.push({ contender, figures });
      } catch (error) {
        // One contender's failure should not cost the others' figures.
        console.error(heading, messageOf(error));
        process.exitCode = 1;
      }
    }
  }
  return (contender, column) =>
    runs.filter((run) => run.contender === contender && column in run.figures).map((run) => run.figures[column]);
}
