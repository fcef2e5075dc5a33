/** A file's path that no longer depends on `folder`, by default the working directory. A page leaves it as it is. */
export function anchorPath(path: string, folder = workingFolder()): string {
  if (/^(?:[\\/]|[a-z]:[\\/]|file:)/i.test(path) || folder === undefined) return path;
  return `${folder}/${path.replace(/^\.[\\/]/, "")}`;
}

function workingFolder(): string | undefined {
  return typeof process === "undefined" || !("cwd" in process) ? undefined : process.cwd();
}
