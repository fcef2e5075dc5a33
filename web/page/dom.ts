export function byId<T extends Element>(id: string, kind: abstract new () => T): T {
  const found = document.getElementById(id);
  if (found instanceof kind) return found;
  throw new Error(`The page has no #${id}.`);
}

/** Always as text, since much of it comes from the user's code and files. */
export function say(id: string, text: string): void {
  byId(id, Element).textContent = text;
}

const [plain, compact] = [
  { maximumSignificantDigits: 4 },
  { maximumSignificantDigits: 3, notation: "compact" } as const,
].map((options) => new Intl.NumberFormat("en", options));

export const formatNumber = (value: number): string => (Number.isFinite(value) ? plain.format(value) : "–");
export const formatCompact = (value: number): string => (Number.isFinite(value) ? compact.format(value) : "–");
