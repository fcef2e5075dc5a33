import { execFileSync } from "node:child_process";

/** Runs Python code in the tier's virtual environment, and parses the JSON that it prints. */
export function python(code: string, ...args: string[]): unknown {
  const program = process.env.LOCKSTEP_PYTHON;
  if (!program) throw new Error("Run this test through `npm run test:interop` or `npm run test:heavy`.");
  return JSON.parse(execFileSync(program, ["-c", code, ...args], { encoding: "utf8", maxBuffer: 1e8 }));
}
