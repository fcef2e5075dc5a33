import { readFileSync } from "node:fs";
import { cpus } from "node:os";
import { join } from "node:path";
import manifest from "../package.json" with { type: "json" };
import { root } from "../scripts/run.mjs";
import { allowedCores } from "./launch.js";
import { REQUIREMENTS } from "./python.js";
import { type Contender, median, type Ratio, type Samples, type Workload } from "./workload.js";

const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

/** The hardware and the versions. */
export function describeSetup(): string {
  const pins = (file: string): string[] => readFileSync(join(root, file), "utf8").trim().split(/\s+/);
  const [main, jax] = [pins(REQUIREMENTS.bench), pins(REQUIREMENTS.jax)];
  const list = (peers: string[]): string => peers.join(", ").replaceAll("==", " ");
  return [
    `${cpus()[0].model.trim()}, ${process.platform} ${process.arch}, one thread${allowedCores ? " pinned to one core" : ""} unless a workload or a row says otherwise.`,
    `Lockstep ${manifest.version} on Node ${process.versions.node}; ${list(main)}.`,
    `For gymnax, SBX and EnvPool: ${list(jax.filter((pin) => !main.includes(pin)))}.`,
  ].join("\n");
}

/** A workload's figures and comparisons, as Markdown. */
export function report(name: string, workload: Workload, samples: Samples): string {
  const columns = Object.keys(workload.columns);
  const runs = (contender: Contender): number => Math.max(...columns.map((key) => samples(contender, key).length));
  const ran = workload.contenders.filter((contender) => runs(contender) > 0);
  const figures = ran.map((contender) => [
    contender.name,
    String(runs(contender)),
    ...columns.map((column) => spread(samples(contender, column))),
  ]);
  const missing = workload.contenders
    .filter((contender) => !ran.includes(contender))
    .map((contender) => `- ${contender.name}: ${contender.absent ?? "**failed**, or did not install"}.`);
  const ratios = workload
    .compare(samples)
    .map((ratio) =>
      Number.isFinite(ratio.value)
        ? [ratio.name, compact.format(ratio.value), verdict(ratio)]
        : [ratio.name, ratio.skipped ?? "**a contender failed**", ""],
    );
  const cores = workload.cores ? ` Each contender has ${workload.cores} cores for all its threads and processes.` : "";
  return [
    `### ${name}`,
    `${workload.definition}${cores} Median (least to greatest).`,
    table(["Contender", "Runs", ...Object.values(workload.columns)], figures),
    ...(missing.length > 0 ? [`Not measured:\n\n${missing.join("\n")}`] : []),
    table(["Comparison", "Measured", "Target"], ratios),
  ].join("\n\n");
}

function spread(values: number[]): string {
  if (values.length === 0) return "";
  const [middle, least, greatest] = [median(values), Math.min(...values), Math.max(...values)].map((value) =>
    compact.format(value),
  );
  return values.length === 1 ? middle : `${middle} (${least} to ${greatest})`;
}

function verdict(ratio: Ratio): string {
  const outcome = (met: boolean): string => (met ? "met" : "**missed**");
  if ("atMost" in ratio) return `at most ${ratio.atMost}: ${outcome(ratio.value <= ratio.atMost)}`;
  return ratio.atLeast === undefined ? "" : `at least ${ratio.atLeast}: ${outcome(ratio.value >= ratio.atLeast)}`;
}

function table(headings: string[], rows: string[][]): string {
  const alignment = headings.map((_, i) => (i === 0 ? "---" : "--:"));
  return [headings, alignment, ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}
