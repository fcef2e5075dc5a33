import { InputError } from "../checks/errors.js";
import { importInNode, isNode } from "../checks/platform.js";
import { quoteAll, show } from "../checks/words.js";
import type { Env } from "../envs/env.js";
import { Unopened, loadingOf } from "../envs/loading.js";
import type * as NodePart from "../parallel/worker-env.js";
import { BUILTIN_ENVS } from "./builtin.js";
import { entryOf } from "./env-spec.js";
import { type Recipe, paramsAsCode } from "./recipe.js";
import type { EnvCode } from "./registry.js";
import { isPython, isSubclass, splitReference } from "./sources.js";

/** A recipe's environment in worker threads, if it is to have any. */
export async function spread(recipe: Recipe): Promise<Env | undefined> {
  const { id, firstCopy = 0, options, code, fixed } = recipe;
  const threads = { ...recipe.threads, workerTimeout: recipe.threads?.workerTimeout ?? loadingOf(code).workerTimeout };
  const workers = Math.max(threads.workers ?? Number(isAsync(code)), Number(isUnopened(code)));
  if (workers === 0) return undefined;
  const where = id ?? ("id" in code ? code.id : code.name);
  if (!isNode())
    throw new InputError(`${where}: workers, Python and rules that are async need Node. A page can use none of them.`);
  const coded = paramsAsCode(fixed?.values ?? {});
  if (coded.length > 0)
    throw new InputError(
      `${where}: a worker cannot be sent a function, as in ${quoteAll(coded)}. Leave out "workers".`,
    );
  const plan = { entry: portableEntry(where, entryOf(recipe)), id, firstCopy, options, fixed, threads };
  const { WorkerEnv } = await importInNode<typeof NodePart>("../parallel/worker-env.js");
  return WorkerEnv.open("registry/env-worker.js", plan, { workers, workerTimeout: threads.workerTimeout });
}

function isUnopened(code: EnvCode): boolean {
  return code === Unopened || isSubclass(code, Unopened);
}

/** Whether any of the rules is declared async. */
export function isAsync(code: EnvCode): boolean {
  if (isUnopened(code)) return true;
  const rules = (typeof code === "function" ? code.prototype : code) as Record<string, unknown>;
  return ["step", "reset", "stepCopies", "resetCopies"].some(
    (name) => Object.prototype.toString.call(rules[name]) === "[object AsyncFunction]",
  );
}

/** Refuses an entry that another thread could not find: code, or an id that only this thread has registered. */
export function portableEntry(where: string, entry: string | null | undefined): string {
  if (
    entry &&
    (isPython(entry) || splitReference(entry).module !== undefined || BUILTIN_ENVS.some(({ id }) => id === entry))
  )
    return entry;
  const remedy = entry ? `register(${show(entry)}, "./that-file.ts")` : 'make("./that-file.ts", { ... })';
  throw new InputError(
    `${where}: a worker must load the environment itself, but it was given as code. ` +
      `Make it the default export of a file, and write ${remedy}.`,
  );
}
