/** Whether `name` is a file's path or URL, and not an id. */
export function isPath(name: string): boolean {
  return /^(?:\.{1,2}[\\/]|[\\/]|[a-z]:[\\/]|file:)|\.[cm]?[jt]sx?$/i.test(name);
}

export function isSubclass(value: unknown, base: abstract new (...args: never[]) => unknown): boolean {
  return typeof value === "function" && value.prototype instanceof base;
}
