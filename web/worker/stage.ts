// Makes the environment that the page names, or that the user wrote in it.
import * as lockstep from "lockstep-rl";
import snake from "../../examples/snake.js";
import type { Stage } from "../protocol.js";

let loaded: { code: string; source: lockstep.EnvSource } | undefined;

export async function makeStage(stage: Stage, numEnvs: number, seed: lockstep.Seed): Promise<lockstep.Env> {
  const { id, code, transforms, params, maxSteps } = stage;
  if (code !== undefined && loaded?.code !== code) loaded = { code, source: await load(code) };
  const source = loaded?.source ?? (id === snake.id ? snake : id);
  return lockstep.make(source, { numEnvs, seed, transforms, params, maxSteps });
}

function moduleUrl(code: string): string {
  return URL.createObjectURL(new Blob([code], { type: "text/javascript" }));
}

/** A worker has no import map, so the package's name is replaced. Lines keep their numbers. */
async function load(code: string): Promise<lockstep.EnvSource> {
  Object.assign(globalThis, { lockstep });
  const library = moduleUrl(`export const { ${Object.keys(lockstep).join()} } = globalThis.lockstep;`);
  const url = moduleUrl(`${code.replace(/(["'])lockstep-rl\1/g, `"${library}"`)}\n//# sourceURL=your-code.js`);
  const { default: source } = (await import(/* @vite-ignore */ url)) as { default?: lockstep.EnvSource };
  if (source === undefined) throw new lockstep.InputError("Your code must end with: export default defineEnv({ ... })");
  return source;
}

/** An error's message, with the line of the user's code that it came from. */
export function explain(error: unknown): string {
  if (!(error instanceof Error)) return `Your code threw: ${String(error)}`;
  const stacks = [error.stack, error.cause instanceof Error ? error.cause.stack : ""].join("\n");
  const line = /your-code\.js:(\d+)/.exec(stacks)?.[1];
  const kind = error instanceof lockstep.LockstepError ? "" : `${error.name}: `;
  const hint = error instanceof SyntaxError ? "\nThe page takes JavaScript, with no types." : "";
  return `${kind}${error.message}${hint}${line ? `\nAt line ${line} of your code.` : ""}`;
}
