import { type Chart, type Line, drawChart } from "./chart.js";
import { colorOf, escape, section } from "./html.js";
import type { RunRecord } from "./run-record.js";
import type { Point } from "./series.js";

/** A run's name in its colour. */
export function labelOf({ name }: RunRecord, index: number): string {
  return `<span ${colorOf(index)}>${escape(name)}</span>`;
}

/** The sections on return, losses and speed, with a line for each run. */
export function plots(runs: readonly RunRecord[]): string[] {
  const lastStep = Math.max(...runs.map(({ steps, evaluations }) => Math.max(steps, evaluations.at(-1)?.[0] ?? 0)));
  const legend = runs.length > 1 ? `<p>${runs.map(labelOf).join("")}</p>` : "";
  const linesOf = (pick: (record: RunRecord) => readonly Point[] | undefined, style?: Line["style"]): Line[] =>
    runs.map((record, run) => ({ run, points: pick(record) ?? [], style })).filter(({ points }) => points.length > 0);

  const evaluations = linesOf((run) => run.evaluations, "dotted");
  const returns = [...linesOf((run) => run.returns, evaluations.length > 0 ? "faint" : undefined), ...evaluations];
  const score = runs.length === 1 ? runs[0].outcome?.evaluation?.meanReturn : undefined;
  const level = Number.isFinite(score) ? score : undefined;
  const key = [
    evaluations.length > 0
      ? "Faint: training episodes, in which the policy explores. Bold: periodic greedy evaluations."
      : "Training episodes, in which the policy explores.",
    ...(level === undefined ? [] : ["Dashed: the final evaluation."]),
  ];
  const losses = [...new Set(runs.flatMap(({ metrics }) => [...metrics.keys()]))]
    .map((label) => ({ label, lines: linesOf(({ metrics }) => metrics.get(label)) }))
    .filter(({ lines }) => lines.length > 0)
    .map((chart): Chart => ({ ...chart, lastStep: Math.max(...chart.lines.map(({ run }) => runs[run].steps)) }))
    .map((chart) => `<figure><figcaption>${escape(chart.label)}</figcaption>${drawChart(chart, "small")}</figure>`);
  const speed = linesOf((run) => run.speed);

  const curve = (): string => fitted({ label: "Mean return", lines: returns, lastStep, level }, "wide");
  return [
    section(
      "Return against steps",
      returns.length > 0 ? `${curve()}${legend}<p>${key.join(" ")}</p>` : "<p>No episode has ended.</p>",
    ),
    losses.length > 0 ? section("Losses", `<div class="charts">${losses.join("\n")}</div>${legend}`) : "",
    speed.length > 0 ? section("Steps per second", fitted({ label: "Speed", lines: speed, lastStep }, "low")) : "",
  ];
}

/** A phone gets a drawing of its own, as a wide one would shrink past reading. */
export function fitted(chart: Chart, size: "wide" | "low"): string {
  return `<div class="wide">${drawChart(chart, size)}</div><div class="narrow">${drawChart(chart, "small")}</div>`;
}
