/** Numbers as people read them, in the terminal and in the report. */

const format = (value: number, options?: Intl.NumberFormatOptions): string => value.toLocaleString("en-US", options);

/** As in 1,250,000. */
export function formatCount(value: number): string {
  return format(Math.round(value));
}

/** As in 1.25M. */
export function formatCompact(value: number): string {
  return format(value, { notation: "compact", maximumSignificantDigits: 3 });
}

/** Four significant digits, but all of the whole part; a dash for none. */
export function formatReturn(value: number): string {
  if (!Number.isFinite(value)) return "-";
  return Math.abs(value) >= 1000 ? formatCount(value) : String(Number(value.toPrecision(4)));
}

/** As in 4.2s, 3m 05s or 2h 07m. */
export function formatDuration(seconds: number): string {
  const whole = Math.round(seconds);
  if (whole < 60) return `${whole < 10 ? seconds.toFixed(1) : whole}s`;
  const [amount, large, small] = whole < 3600 ? [whole, "m", "s"] : [Math.round(whole / 60), "h", "m"];
  return `${Math.floor(amount / 60)}${large} ${String(amount % 60).padStart(2, "0")}${small}`;
}
