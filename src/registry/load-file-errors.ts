import { existsSync, readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { build, type BuildFailure } from "esbuild";
import { messageOf } from "../checks/errors.js";
import { placeInUsersCode } from "../checks/stack-frames.js";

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
  const place = placeInUsersCode(error);
  return place ? { ...place, text } : { text };
}

/** PowerShell's `>` writes UTF-16, which would otherwise be a baffling syntax error. */
function encodingFault(file: string): string | undefined {
  if (!existsSync(file)) return undefined;
  const [first, second] = readFileSync(file);
  const isUtf16 = first >= 0xfe || first === 0 || second === 0;
  return isUtf16 ? `${file} is saved as UTF-16. Save it as UTF-8.` : undefined;
}
