import { readFileSync } from "node:fs";
import { cpus } from "node:os";
import manifest from "../package.json" with { type: "json" };
import { allowedCores } from "./launch.js";
import { median, type Ratio, type Samples, type Workload } from "./workload.js";

const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

/** The hardware and the versions. */
export function describeSetup(): string {
  const peers = readFileSync(new URL("requirements.txt", import.meta.url), "utf8")
    .trim()
    .split(/\s+/);
  return [
    `${cpus()[0].model.trim()}, ${process.platform} ${process.arch}, one thread${allowedCores ? " pinned to one core" : ""} unless a workload says otherwise.`,
    `Lockstep ${manifest.version} on Node ${process.versions.node}; ${peers.join(", ").replaceAll("==", " ")}.`,
  ].join("\n");
}

/** A workload's figures and comparisons, as Markdown. */
export function report(name: string, workload: Workload, samples: Samples): string {
  const figures = workload.contenders.map((contender) => [
    contender.name,
    ...Object.keys(workload.columns).map((column) => spread(samples(contender, column))),
  ]);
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
    `${workload.definition}${cores} Median (least to greatest) of ${workload.rounds} rounds.`,
    table(["Contender", ...Object.values(workload.columns)], figures),
    table(["Comparison", "Measured", "Target"], ratios),
  ].join("\n\n");
}

function spread(values: number[]): string {
  if (values.length === 0) return "";
  const [middle, least, greatest] = [median(values), Math.min(...values), Math.max(...values)].map((value) =>
    compact.format(value),
  );
  return values.length === 1 ? `${middle} (one run)` : `${middle} (${least} to ${greatest})`;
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
