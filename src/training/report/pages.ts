import { formatCompact, formatCount, formatDuration, formatReturn } from "../format.js";
import type { Outcome } from "../outcome.js";
import { isLinear } from "../schedules.js";
import { escape, list, page, section, table } from "./html.js";
import { labelOf, plots } from "./plots.js";
import type { RunRecord } from "./run-record.js";

const UNLISTED = ["formatVersion", "id", "origin", "fromCode"];

/** A word for a table, and a sentence for a run's own page. */
const STATUS: Record<RunRecord["status"], [word: string, sentence?: string]> = {
  steps: ["finished"],
  targetReturn: ["at target", "The run ended early: an evaluation reached the target return."],
  patience: ["no progress", "The run ended early: its evaluations had stopped improving."],
  hook: ["stopped", "A hook ended the run early."],
  signal: ["interrupted", "The run was stopped, so the policy was not evaluated. It can be resumed."],
  error: ["failed", "The run failed."],
  running: ["running", "The run was under way when this page was made."],
  killed: ["killed", "The run did not reach its end. It can be resumed."],
};

/** The figures, plots and settings of one run. */
export function runPage(run: RunRecord): string {
  const { config, outcome, status } = run;
  const algo = algoOf(run);
  const notices = [STATUS[status][1] ?? [], outcome?.notices ?? []].flat();
  const figures = figuresOf(run).filter(([name]) => name !== BEST || outcome?.best?.evaluation);
  return page(`${config.id} · ${algo}`, [
    `<h1>${escape(config.id)} <small>${escape(algo)}</small></h1>`,
    list("figures", figures),
    ...notices.map((notice) => `<p class="notice">${escape(notice)}</p>`),
    ...plots([run]),
    section("Settings", list("settings", settingsOf(run))),
  ]);
}

/** Several runs on the same axes, with the settings in which they differ. */
export function comparisonPage(runs: readonly RunRecord[]): string {
  const ids = [...new Set(runs.map(({ config }) => config.id))].join(", ");
  const rows = runs.map((run, k) => [
    labelOf(run, k),
    ...[algoOf(run), STATUS[run.status][0], ...figuresOf(run).map(([, value]) => value)].map(escape),
  ]);
  const head = ["Run", "Algorithm", "State", ...figuresOf(runs[0]).map(([name]) => name)];
  const settings = runs.map(settingsOf);
  const differences = [...new Set(settings.flatMap((own) => [...own.keys()]))]
    .map((name) => [name, ...settings.map((own) => own.get(name) ?? "-")].map(escape))
    .filter(([, ...values]) => new Set(values).size > 1);
  return page(`${runs.length} runs · ${ids}`, [
    `<h1>${escape(ids)} <small>${runs.length} runs</small></h1>`,
    `<section>${table("runs", head, rows)}</section>`,
    ...plots(runs),
    section(
      "Settings that differ",
      differences.length > 0 ? table("differences", ["", ...runs.map(labelOf)], differences) : "<p>None.</p>",
    ),
  ]);
}

const BEST = "Best policy";

function figuresOf({ outcome, steps, seconds }: RunRecord): [string, string][] {
  const spellScore = (score: Outcome["evaluation"]): string =>
    score ? `${formatReturn(score.meanReturn)} ± ${formatReturn(score.stdReturn)}` : "-";
  return [
    ["Final return", spellScore(outcome?.evaluation)],
    [BEST, spellScore(outcome?.best?.evaluation)],
    ["Steps", formatCount(steps)],
    ["Training time", formatDuration(seconds)],
    ["Steps per second", seconds > 0 ? formatCompact(steps / seconds) : "-"],
  ];
}

function algoOf({ config }: RunRecord): string {
  return String(config.algo).toUpperCase();
}

function settingsOf({ config }: RunRecord): Map<string, string> {
  const entries = Object.entries(config).flatMap(([name, value]): [string, string][] => {
    if (name === "params") return Object.entries(config.params).map(([key, item]) => [`env.${key}`, spell(item)]);
    return UNLISTED.includes(name) || value === null || value === undefined ? [] : [[name, spell(value)]];
  });
  return new Map(entries);
}

function spell(value: unknown): string {
  if (Array.isArray(value)) return value.map(spell).join(", ") || "none";
  if (isLinear(value) && value.steps)
    return `${spell(value.start)} to ${spell(value.end)} in ${formatCount(value.steps)} steps`;
  return typeof value === "string" || typeof value === "number" ? String(value) : JSON.stringify(value);
}
