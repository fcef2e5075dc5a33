import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import { Unopened } from "../envs/loading.js";
import type { EnvClass } from "./builtin.js";
import { anchor } from "./sources.js";

/** Its code only stands in: a worker makes a `PythonEnv` instead. */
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
  return { code: Unopened, source: anchored, id: name };
}
