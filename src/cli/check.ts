import { stripVTControlCharacters } from "node:util";
import { InputError } from "../checks/errors.js";
import { checkProblem } from "../problems/check-problem.js";
import { isPureProblem } from "../problems/registry.js";
import { checkEnv } from "../registry/check/check-env.js";
import type { Finding, Severity } from "../registry/check/finding.js";
import { mergeOptions, parseSetting, parseTransforms } from "./options.js";
import { reserveStdout } from "./output.js";

export interface CheckFlags {
  transform?: string[];
  set?: string[];
  json?: boolean;
}

/** `lockstep check`. */
export async function checkCommand(env: string, { transform, set = [], json }: CheckFlags): Promise<void> {
  const printJson = json ? reserveStdout() : undefined;
  const options = mergeOptions([...set.map(parseSetting), transform ? parseTransforms(transform) : {}]);
  const isProblem = await isPureProblem(env);
  if (isProblem && (set.length > 0 || transform))
    throw new InputError("--set and --transform are for environments, and not for problems.");
  const findings = isProblem ? await checkProblem(env) : await checkEnv(env, options);
  const passed = findings.every(({ severity }) => severity !== "error");
  if (printJson) printJson({ passed, findings });
  else console.log(stripVTControlCharacters([...findings.map(describe), summary(env, passed, findings)].join("\n\n")));
  if (!passed) process.exitCode = 1;
}

function describe({ severity, check, message, advice }: Finding): string {
  return `${severity} (${check}): ${message}\n  ${advice}`;
}

function summary(env: string, passed: boolean, findings: readonly Finding[]): string {
  const tally = (severity: Severity): string => {
    const count = findings.filter((finding) => finding.severity === severity).length;
    return `${count} ${severity}${count === 1 ? "" : "s"}`;
  };
  const counts = `${tally("error")}, ${tally("warning")}, ${tally("note")}`;
  return passed
    ? `${env} passed: ${counts}.`
    : `${env} failed: ${counts}. An error may hide others, so check again once it is fixed.`;
}
