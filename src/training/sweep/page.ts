import { formatCount } from "../format.js";
import { type Chart, drawChart } from "../report/chart.js";
import { colorOf, escape, page, section, table } from "../report/html.js";
import { drawIntervals } from "../report/intervals.js";
import { fitted } from "../report/plots.js";
import type { Point } from "../report/series.js";
import { meanCurve } from "./curves.js";
import { type SettingResult, readCurves, tableOf } from "./results.js";

/** More bands than this hide each other, so each setting then gets a chart of its own too. */
const MOST_BANDS = 4;
/** Of a large sweep, only the best settings have their curves drawn. */
const MOST_CURVES = 24;
const MOST_FAILURES = 20;

/** A setting, and its place in the table, which picks its colour. */
type Entry = SettingResult & { index: number };

const labelOf = ({ name, index }: Entry): string => `<span ${colorOf(index)}>${escape(name)}</span>`;

/** The table and plots of a sweep. Returns in different environments share no axis. */
export function sweepPage(results: readonly SettingResult[]): string {
  const entries = results.map((result, index) => ({ ...result, index }));
  const ids = [...new Set(results.map(({ id }) => id))];
  const size = `${plural(results.length, "setting")}, ${plural(results[0].runs.length, "seed")}`;
  const [head, ...rows] = tableOf(results);
  const cells = rows.map(([, ...figures], k) => [labelOf(entries[k]), ...figures.map(escape)]);
  const failures = results.flatMap(({ runs }) => runs).filter(({ status }) => status === "failed");
  return page(`Sweep · ${ids.join(", ")}`, [
    `<h1>${escape(ids.join(", "))} <small>${size}</small></h1>`,
    `<section>${table("sweep", head, cells)}</section>`,
    ...failures
      .slice(0, MOST_FAILURES)
      .map(
        ({ setting, seed, error = "" }) =>
          `<p class="notice">${escape(`${setting}, seed ${seed} failed: ${error}`)}</p>`,
      ),
    ...ids.flatMap((id) => {
      const own = entries.filter((entry) => entry.id === id);
      const suffix = ids.length > 1 ? ` in ${escape(id)}` : "";
      return [section(`Final return${suffix}`, finals(own)), section(`Return against steps${suffix}`, curves(own))];
    }),
  ]);
}

function plural(count: number, word: string): string {
  return `${formatCount(count)} ${word}${count === 1 ? "" : "s"}`;
}

function finals(entries: readonly Entry[]): string {
  const scored = entries.filter(({ count }) => count > 0);
  if (scored.length === 0) return "<p>No run has a final evaluation.</p>";
  const rows = scored.map((entry) => ({
    ...entry,
    label: labelOf(entry),
    run: entry.index,
    values: entry.runs.map(({ meanReturn }) => meanReturn).filter(Number.isFinite),
  }));
  const key = "Rings: each seed's final greedy evaluation. Dot and bar: their mean, and its 95% confidence interval.";
  const lone = scored.some(({ count }) => count === 1) ? " One seed gives no interval." : "";
  return `${drawIntervals(rows)}<p>${key}${lone}</p>`;
}

function curves(entries: readonly Entry[]): string {
  const rank = ({ count, mean }: Entry): number => (count > 0 ? mean : -Number.MAX_VALUE);
  const best = new Set([...entries].sort((a, b) => rank(b) - rank(a)).slice(0, MOST_CURVES));
  const drawn = entries
    .filter((entry) => best.has(entry))
    .map((entry) => ({ entry, seeds: readCurves(entry) }))
    .map(({ entry, seeds }) => ({ entry, seeds, curve: meanCurve(seeds) }))
    .filter(({ curve }) => curve.length > 0);
  if (drawn.length === 0) return "<p>No finished run has ended an episode.</p>";

  const lines = drawn.map(({ entry, seeds, curve }) => ({
    run: entry.index,
    points: curve.map(({ step, mean }): Point => [step, mean]),
    band: seeds.length > 1 ? curve.map(({ step, low, high }) => [step, low, high] as const) : undefined,
  }));
  // With few seeds an interval can be many times wider than all that was seen, and would flatten the curves.
  const seen = drawn.flatMap(({ seeds }) => seeds.flat().map(([, value]) => value));
  const span = [seen.reduce((a, b) => Math.min(a, b)), seen.reduce((a, b) => Math.max(a, b))];
  const lastStep = Math.max(...lines.map(({ points }) => points[points.length - 1][0]));
  const chart: Chart = { label: "Mean return", lines, lastStep, span };
  const key = [
    "Training episodes, in which the policy explores. Line: the mean over the finished seeds.",
    "Band: its 95% confidence interval at each step, cut off at the chart's edges.",
    ...(lines.some(({ band }) => !band) ? ["One seed gives no band."] : []),
    ...(entries.length > MOST_CURVES ? [`These are the ${MOST_CURVES} settings with the highest final return.`] : []),
  ];
  const caption = `<p>${key.join(" ")}</p>`;
  if (lines.length <= MOST_BANDS) {
    return `${fitted(chart, "wide")}<p>${drawn.map(({ entry }) => labelOf(entry)).join("")}</p>${caption}`;
  }
  const together = fitted({ ...chart, lines: lines.map(({ run, points }) => ({ run, points })) }, "wide");
  const apart = drawn.map(({ entry }, k) => {
    const own = drawChart({ ...chart, label: entry.name, lines: [lines[k]] }, "small");
    return `<figure><figcaption>${labelOf(entry)}</figcaption>${own}</figure>`;
  });
  return `${together}<div class="charts">${apart.join("\n")}</div>${caption}`;
}
