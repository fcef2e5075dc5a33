import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import semver from "semver";
import { InputError } from "../checks/errors.js";
import { quoteAll, show } from "../checks/words.js";

export interface ImplementForOptions {
  /** The file whose imports count, as in `import.meta.url`. By default, one in the working directory. */
  from?: string;
}

/**
 * A function that does what the entry for the installed version does. Of several ranges that fit, the last one counts.
 * The version is looked up at the first call, which fails if the package is missing or no range fits.
 *
 * @param source - A package's name, or a function that gives a version.
 * @param implementations - By semver range, as in `{ "<2": old, ">=2": current }`.
 */
export function implementFor<Args extends unknown[], Result>(
  source: string | (() => string),
  implementations: Readonly<Record<string, (...args: Args) => Result>>,
  { from }: ImplementForOptions = {},
): (...args: Args) => Result {
  const ranges = Object.keys(implementations);
  for (const range of ranges) {
    // An object lists keys such as "2" first, whatever their place, so "last" would mean nothing.
    if (semver.validRange(range) === null || /^\d+$/.test(range))
      throw new InputError(`implementFor: ${show(range)} must be a semver range, such as "2.x" or ">=1.2 <3".`);
    if (typeof implementations[range] !== "function")
      throw new InputError(
        `implementFor: ${show(range)} must have a function, but has ${show(implementations[range])}.`,
      );
  }
  const name = typeof source === "string" ? source : "the version";

  function choose(): (...args: Args) => Result {
    const given = typeof source === "string" ? installedVersion(source, from ?? resolve("index.js")) : source();
    const version = semver.coerce(given);
    if (!version)
      throw new InputError(`implementFor: ${name} is ${show(given)}, but must be a version such as "1.2.3".`);
    const range = ranges.findLast((one) => semver.satisfies(version, one));
    if (range !== undefined) return implementations[range];
    throw new InputError(`implementFor: ${name} is ${given}, but there is code only for ${quoteAll(ranges)}.`);
  }

  let chosen: ((...args: Args) => Result) | undefined;
  return function (this: unknown, ...args) {
    return (chosen ??= choose()).apply(this, args);
  };
}

/** From its package.json, which its `exports` may hide. */
function installedVersion(name: string, from: string): string {
  const manifest = join(name, "package.json");
  const file = (createRequire(from).resolve.paths(manifest) ?? [])
    .map((folder) => join(folder, manifest))
    .find(existsSync);
  if (file === undefined)
    throw new InputError(`implementFor: ${show(name)} is not installed. Run: npm install ${name}`);
  return (JSON.parse(readFileSync(file, "utf8")) as { version: string }).version;
}
