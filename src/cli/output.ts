/** Sends all later standard output to standard error, and returns the function that prints the one JSON object. */
export function reserveStdout(): (result: object) => void {
  const write = process.stdout.write.bind(process.stdout);
  process.stdout.write = process.stderr.write.bind(process.stderr);
  return (result) => void write(`${JSON.stringify(result)}\n`);
}

/** A command that can be pasted into a shell, ending in a path. */
export function commandLine(command: string, path: string): string {
  const word = path.startsWith("-") ? `./${path}` : path;
  // Under npm, `lockstep` is on the path only for as long as npm runs.
  return `${process.env.npm_execpath ? "npx " : ""}lockstep ${command} ${quote(word)}`;
}

function quote(word: string): string {
  if (process.platform === "win32") return /^[\w./\\:-]+$/.test(word) ? word : `"${word}"`;
  return /^[\w./:-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
