import { existsSync, readFileSync } from "node:fs";
import { dirname, isAbsolute, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { build, type BuildFailure } from "esbuild";
import { messageOf } from "../checks/errors.js";

/** The folder of this package's own code, where a user's mistake never lies. */
const OURS = dirname(dirname(fileURLToPath(import.meta.url))) + sep;

/** What tsx appends to the names of the files that it loads. */
const NAMESPACE_QUERY = /\?\S*namespace=\w+/g;

type Fault = { text: string; file: string; line: number } | { text: string; file?: undefined };

/** Why a file did not load, led by the file and line at fault where they are known. */
export async function explain(error: unknown, file: string, format: "esm" | "cjs"): Promise<string> {
  const message = messageOf(error);
  const isSyntax = error instanceof SyntaxError || message.startsWith("Transform failed");
  const fault = (isSyntax ? await syntaxFault(file, format) : undefined) ?? thrownFault(error);
  return fault.file === undefined
    ? fault.text
    : (encodingFault(fault.file) ?? `${fault.file}:${fault.line}: ${fault.text}`);
}

/** Node does not say where an ES module's syntax is wrong, so the file and its own imports are parsed again. */
async function syntaxFault(file: string, format: "esm" | "cjs"): Promise<Fault | undefined> {
  try {
    await build({
      entryPoints: [file],
      format,
      bundle: true,
      packages: "external",
      external: ["lockstep-rl"],
      platform: "node",
      write: false,
      logLevel: "silent",
      absWorkingDir: dirname(file),
    });
    return undefined;
  } catch (failure) {
    const first = (failure as Partial<BuildFailure>).errors?.[0];
    if (!first?.location) return undefined;
    const text = first.text.startsWith("Top-level await")
      ? `top-level await needs an ES module. Name the file .mts, or set "type": "module" in package.json.`
      : first.text;
    return { file: resolve(dirname(file), first.location.file), line: first.location.line, text };
  }
}

/** The message, at the innermost line of the stack that lies in the user's files. */
function thrownFault(error: unknown): Fault {
  const message = messageOf(error);
  const text = message.replace(/\nRequire stack:\n- (.+)[^]*/, " imported from $1").replace(NAMESPACE_QUERY, "");
  const stack = error instanceof Error ? error.stack : undefined;
  for (const frame of stack?.replace(message, "").split("\n") ?? []) {
    if (frame.includes(`${sep}registry${sep}load-file`)) break;
    const match = /^\s+at (?:async )?(?:[^(/\\]*\()?(.+):(\d+):\d+\)?$/.exec(frame);
    if (!match) continue;
    const file = (match[1].startsWith("file:") ? fileURLToPath(match[1]) : match[1]).replace(NAMESPACE_QUERY, "");
    if (isAbsolute(file) && !file.startsWith(OURS) && !file.includes("node_modules"))
      return { file, line: Number(match[2]), text };
  }
  return { text };
}

/** PowerShell's `>` writes UTF-16, which would otherwise be a baffling syntax error. */
function encodingFault(file: string): string | undefined {
  if (!existsSync(file)) return undefined;
  const [first, second] = readFileSync(file);
  const isUtf16 = first >= 0xfe || first === 0 || second === 0;
  return isUtf16 ? `${file} is saved as UTF-16. Save it as UTF-8.` : undefined;
}
