import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import { Env } from "../envs/env.js";
import type { EnvClass } from "./builtin.js";
import { anchor } from "./sources.js";

/** Stands for rules that are in Python. Being async, they go to a worker, which makes a `PythonEnv` instead. */
export abstract class InPython extends Env {}

export function locatePython(source: string): { code: EnvClass; source: string; id: string } {
  const rest = source.slice("py:".length);
  if (rest.trim() === "") throw new InputError(`${show(source)} must name an environment, as in "py:CartPole-v1".`);
  // The file of `py:./game.py:Game` or `py:unity:build/game` must be found from any directory.
  const [, before, file, after] = /^()(.*\.py)(:.*)?$/.exec(rest) ?? /^(unity:)(.+)()$/.exec(rest) ?? [];
  const isFile = typeof file === "string";
  const anchored = isFile
    ? `py:${before}${anchor(/^(?:[\\/.]|[a-z]:)/i.test(file) ? file : `./${file}`)}${after || ""}`
    : source;
  const name = isFile ? `py:${before}${file.replace(/^.*[\\/]/, "")}${after || ""}` : source;
  return { code: InPython as unknown as EnvClass, source: anchored, id: name };
}
