const LONGEST_TEXT = 600;

const STYLE = `
:root { color-scheme: light dark; --page: #f6f7f9; --card: #fff; --text: #1b2230; --soft: #596275; --rule: #e0e4ea;
  --notice: #b45309; --lightness: 44%; }
@media (prefers-color-scheme: dark) { :root { --page: #0f131a; --card: #181e28; --text: #e7ebf2; --soft: #9aa5b8;
  --rule: #2c3544; --notice: #fbbf24; --lightness: 66%; } }
body { margin: 0 auto; padding: 32px 20px; max-width: 900px; background: var(--page); color: var(--text);
  font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
h1 { margin: 0 0 20px; font-size: 26px; }
h2 { margin: 0 0 12px; font-size: 16px; }
h1 small, dt, p, th { color: var(--soft); font-weight: 400; }
p, dl, dd, figure { margin: 0; }
section, .figures div, .notice { padding: 16px 20px; border: 1px solid var(--rule); border-radius: 10px;
  background: var(--card); }
section, .notice { margin-top: 14px; }
.notice { border-color: var(--notice); color: var(--text); }
.figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(150px, 1fr)); gap: 14px; }
.figures div { padding: 14px 16px; }
.figures dd { font-size: 19px; font-weight: 600; }
.settings { columns: 300px; column-gap: 40px; }
.settings div { display: flex; justify-content: space-between; gap: 20px; padding: 5px 0; break-inside: avoid;
  border-top: 1px solid var(--rule); }
.settings dt { flex: none; max-width: 60%; }
.settings dd { font: 13px/22px ui-monospace, monospace; text-align: right; }
.scroll { overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; }
th, td { padding: 6px 14px 6px 0; text-align: left; overflow-wrap: normal; }
tr + tr > * { border-top: 1px solid var(--rule); }
.runs td, .runs th { white-space: nowrap; }
.run { --color: hsl(var(--hue) 75% var(--lightness)); }
span.run { display: inline-block; min-width: 7em; margin-right: 14px; color: var(--text); }
span.run::before { content: ""; display: inline-block; width: 10px; height: 10px; margin-right: 6px;
  border-radius: 5px; background: var(--color); }
.charts { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(320px, 100%), 1fr)); gap: 18px 28px; }
figcaption { font: 13px ui-monospace, monospace; }
svg { display: block; margin-bottom: 8px; font-size: 13px; fill: var(--soft); }
.narrow { display: none; }
@media (max-width: 620px) { .wide { display: none; } .narrow { display: block; } body { padding: 20px 10px; }
  section { padding: 14px 12px; } }
.grid { stroke: var(--rule); }
polyline { fill: none; stroke: var(--color); stroke-width: 1.8; stroke-linejoin: round; }
circle { fill: var(--color); }
polygon { fill: var(--color); opacity: .18; }
.sweep td + td { white-space: nowrap; }
.sweep td:last-child { white-space: normal; color: var(--notice); }
.intervals { display: grid; grid-template-columns: fit-content(45%) 1fr; column-gap: 14px; margin: 0 16px 8px 0;
  font-size: 14px; }
.intervals div { align-self: center; }
.intervals svg { width: 100%; height: 28px; min-height: 100%; margin: 0; overflow: visible; }
.narrow + .charts { margin: 18px 0 8px; }
.bar { stroke: var(--color); stroke-width: 8; opacity: .3; }
.ring { fill: none; stroke: var(--color); }
.faint { opacity: .45; }
.level { stroke: var(--soft); stroke-width: 1.5; stroke-dasharray: 6 5; }`;

/** How every report opens, so that one can be told from a file of the user's. */
export const OPENING = `<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n<meta name="generator" content="Lockstep">`;

/** A page that needs no other file and can run no script. The title is text, and the body markup. */
export function page(title: string, body: readonly string[]): string {
  return `${OPENING}
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${escape(title)} · Lockstep</title>
<style>${STYLE}
</style>
${body.join("\n")}
</html>
`;
}

export function section(heading: string, markup: string): string {
  return `<section>\n<h2>${heading}</h2>\n${markup}\n</section>`;
}

/** Names and values, both as text. */
export function list(kind: string, rows: Iterable<readonly [string, string]>): string {
  const items = Array.from(rows, ([name, value]) => `<div><dt>${escape(name)}</dt><dd>${escape(value)}</dd></div>`);
  return `<dl class="${kind}">\n${items.join("\n")}\n</dl>`;
}

/** The cells are markup. */
export function table(kind: string, head: readonly string[], rows: readonly (readonly string[])[]): string {
  const line = (tag: string, cells: readonly string[]): string =>
    `<tr>${cells.map((cell) => `<${tag}>${cell}</${tag}>`).join("")}</tr>`;
  const lines = [line("th", head), ...rows.map((cells) => line("td", cells))];
  return `<div class="scroll"><table class="${kind}">\n${lines.join("\n")}\n</table></div>`;
}

/** The attributes that give an element the colour of the run at `index`. Steps of the golden angle keep hues apart. */
export function colorOf(index: number, classes = ""): string {
  return `class="run ${classes}" style="--hue:${(220 + 137.5 * index) % 360}"`;
}

export function escape(text: string): string {
  const short = text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}...` : text;
  return short.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
