import type { Evaluation } from "../collectors/evaluate.js";
import { drawChart } from "./chart.js";
import type { CurvePoint } from "./curve.js";
import { formatCompact, formatCount, formatDuration, formatReturn } from "./format.js";
import type { RunConfig } from "./run-config.js";

export interface Report {
  config: RunConfig;
  curve: readonly CurvePoint[];
  steps: number;
  seconds: number;
  evaluation?: Evaluation;
  /** Why the run ended early, or has no evaluation. */
  notice?: string;
}

const LONGEST_TEXT = 600;
const UNLISTED = ["formatVersion", "id", "origin", "fromCode"];

const STYLE = `
:root { color-scheme: light dark; --page: #f6f7f9; --card: #fff; --text: #1b2230; --soft: #596275; --rule: #e0e4ea;
  --line: #2563eb; --level: #15803d; --notice: #b45309; }
@media (prefers-color-scheme: dark) { :root { --page: #0f131a; --card: #181e28; --text: #e7ebf2; --soft: #9aa5b8;
  --rule: #2c3544; --line: #6ea8fe; --level: #4ade80; --notice: #fbbf24; } }
body { margin: 0 auto; padding: 32px 20px; max-width: 900px; background: var(--page); color: var(--text);
  font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
h1 { margin: 0 0 20px; font-size: 26px; }
h2 { margin: 0 0 12px; font-size: 16px; }
h1 small, dt, p { color: var(--soft); font-weight: 400; }
p, dl, dd { margin: 0; }
section, .figures div, .notice { padding: 16px 20px; border: 1px solid var(--rule); border-radius: 10px;
  background: var(--card); }
section, .notice { margin-top: 14px; }
.notice { border-color: var(--notice); color: var(--text); }
.figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(200px, 1fr)); gap: 14px; }
.figures dd { font-size: 22px; font-weight: 600; }
.settings { columns: 300px; column-gap: 40px; }
.settings div { display: flex; justify-content: space-between; gap: 20px; padding: 5px 0; break-inside: avoid;
  border-top: 1px solid var(--rule); }
.settings dt { flex: none; max-width: 60%; }
.settings dd { font: 13px/22px ui-monospace, monospace; text-align: right; }
.chart { margin-bottom: 8px; overflow-x: auto; }
svg { display: block; min-width: 560px; font-size: 13px; fill: var(--soft); }
.grid { stroke: var(--rule); }
.line { fill: none; stroke: var(--line); stroke-width: 2; stroke-linejoin: round; }
.dot { fill: var(--line); }
.level { stroke: var(--level); stroke-width: 1.5; stroke-dasharray: 6 5; }`;

/** A page that needs nothing else: the run's figures, its learning curve and its settings. */
export function renderReport({ config, curve, steps, seconds, evaluation, notice }: Report): string {
  const figures: [string, string][] = [
    [
      "Evaluation return",
      evaluation ? `${formatReturn(evaluation.meanReturn)} ± ${formatReturn(evaluation.stdReturn)}` : "none",
    ],
    ["Steps", formatCount(steps)],
    ["Training time", formatDuration(seconds)],
    ["Steps per second", steps > 0 ? formatCompact(steps / seconds) : "-"],
  ];
  const settings = Object.entries(config).flatMap(([name, value]): [string, string][] => {
    if (name === "params") return Object.entries(config.params).map(([key, item]) => [`env.${key}`, spell(item)]);
    return UNLISTED.includes(name) || value === null || value === undefined ? [] : [[name, spell(value)]];
  });
  const algo = escape(String(config.algo).toUpperCase());
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${escape(config.id)} · ${algo} · Lockstep</title>
<style>${STYLE}
</style>
<h1>${escape(config.id)} <small>${algo}</small></h1>
${list("figures", figures)}
${notice === undefined ? "" : `<p class="notice">${escape(notice)}</p>`}
<section>
<h2>Learning curve</h2>
${learningCurve(curve, evaluation)}
</section>
<section>
<h2>Settings</h2>
${list("settings", settings)}
</section>
</html>
`;
}

function learningCurve(curve: readonly CurvePoint[], evaluation: Evaluation | undefined): string {
  if (curve.length === 0) return "<p>No episode ended during training, so there is no curve.</p>";
  const chart = drawChart({
    label: "Mean return",
    points: curve.map(({ step, meanReturn }) => [step, meanReturn]),
    level: evaluation && { label: "Evaluation", value: evaluation.meanReturn },
  });
  const level = evaluation ? ` The dashed line is the mean of ${evaluation.episodes} greedy episodes afterwards.` : "";
  return `<div class="chart">${chart}</div>\n<p>Training episodes, in which the policy explores.${level}</p>`;
}

function list(kind: string, rows: readonly [string, string][]): string {
  const items = rows.map(([name, value]) => `<div><dt>${escape(name)}</dt><dd>${escape(value)}</dd></div>`);
  return `<dl class="${kind}">\n${items.join("\n")}\n</dl>`;
}

function spell(value: unknown): string {
  if (Array.isArray(value)) return value.map(spell).join(", ") || "none";
  return typeof value === "string" || typeof value === "number" ? String(value) : JSON.stringify(value);
}

function escape(text: string): string {
  const short = text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}...` : text;
  return short.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
