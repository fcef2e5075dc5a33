import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";

/** Runs Python code in the tier's virtual environment, and parses the JSON that it prints. */
export function python(code: string, ...args: string[]): unknown {
  return pythonAt(process.env.LOCKSTEP_PYTHON, code, ...args);
}

/** The interpreter of another virtual environment. */
export const venvPython = (name: string): string =>
  fileURLToPath(new URL(`../../.venvs/${name}/bin/python`, import.meta.url));

export function pythonAt(program: string | undefined, code: string, ...args: string[]): unknown {
  if (!program) throw new Error("Run this test through `npm run test:interop` or `npm run test:heavy`.");
  const env = {
    ...process.env,
    PYTHONPATH: fileURLToPath(new URL("../../python", import.meta.url)),
    PYGAME_HIDE_SUPPORT_PROMPT: "1",
  };
  return JSON.parse(execFileSync(program, ["-c", code, ...args], { encoding: "utf8", maxBuffer: 1e8, env }));
}
