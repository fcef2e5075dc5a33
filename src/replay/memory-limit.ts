/** A page cannot ask how much memory it may have. */
const BROWSER_LIMIT = 2e9;

/** The bytes that this process could still take: the machine's or its container's memory, less what it has. */
export function memoryLimit(): number {
  const { process } = globalThis as { process?: Partial<NodeJS.Process> };
  const total = process?.getBuiltinModule?.("node:os").totalmem();
  if (!total) return BROWSER_LIMIT;
  // Free memory would be no measure: it leaves out caches that the system gives back, and it changes by the second.
  const allowed = process?.constrainedMemory?.() ?? 0;
  return Math.min(total, allowed > 0 ? allowed : total) - (process?.memoryUsage?.rss() ?? 0);
}

export function formatBytes(bytes: number): string {
  const power = Math.max(0, Math.min(4, Math.floor(Math.log10(bytes) / 3)));
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${["bytes", "kB", "MB", "GB", "TB"][power]}`;
}
