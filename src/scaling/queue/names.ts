import { basename } from "node:path";
import { InputError } from "../../checks/errors.js";
import { quoteAll, show } from "../../checks/words.js";
import { BUILTIN_ENVS } from "../../registry/builtin.js";
import type { EnvSpec } from "../../registry/env-spec.js";
import { isPath, joinReference, splitReference } from "../../registry/sources.js";
import { flattenSources } from "../../registry/transforms.js";
import { BUILTIN_TRANSFORMS } from "../../transforms/catalog.js";
import type { TransformConfig } from "../../transforms/transform.js";
import { digestOf, fileOf } from "./fingerprints.js";
import type { Need } from "./wire.js";

/**
 * Turns the names of modules on one side into those on the other: on a learner from its paths to the names in jobs,
 * and on a worker from those names to the paths on its command line. Whatever is not in the table is refused.
 */
export class ModuleNames {
  /** @param table - Plain data, which another thread can be sent. */
  constructor(readonly table: ReadonlyMap<string, string>) {}

  /** A policy factory's file or package. */
  module(name: string): string {
    const found = this.table.get(name);
    if (found !== undefined) return found;
    throw new InputError(
      `A job may not name ${show(name)}. Besides what is built in, this run may use ${quoteAll(this.table.keys())}.`,
    );
  }

  /** A built-in id, a module or a `module:name`. */
  entry(reference: string): string {
    if (BUILTIN_ENVS.some(({ id }) => id === reference)) return reference;
    const { module, name } = splitReference(reference);
    // With a path after it, the module's own name would be read as a folder.
    const isPlain =
      module !== undefined && (name === undefined || (/^[\p{L}\p{N}_$./-]+$/u.test(name) && !isPath(name)));
    return isPlain ? joinReference(this.module(module), name) : this.module(reference);
  }

  /** A list without `Compose`. */
  transforms(configs: readonly TransformConfig[], depth = 0): TransformConfig[] {
    return configs.flatMap(({ name, options }) => {
      if (name === "Monitor") {
        throw new InputError("A job may not use Monitor, which would write to a path on the worker. Leave it out.");
      }
      const { transforms } = (options ?? {}) as { transforms?: TransformConfig[] };
      if (name === "Compose" && depth < 32) return this.transforms(transforms ?? [], depth + 1);
      return { name: BUILTIN_TRANSFORMS.has(name) && name !== "Compose" ? name : this.module(name), options };
    });
  }

  spec(spec: EnvSpec): EnvSpec {
    return { ...spec, entry: spec.entry && this.entry(spec.entry), transforms: this.transforms(spec.transforms) };
  }
}

/** The files and packages that a spec names. */
export function modulesOf({ entry, transforms }: Pick<EnvSpec, "entry" | "transforms">): string[] {
  const files = flattenSources(transforms).map(({ name }) => name);
  return [splitReference(entry ?? "").module ?? [], files.filter(isPath)].flat();
}

/** On a learner: what it asks of workers, and the names that its jobs use. */
export async function nameModules(modules: readonly string[]): Promise<{ needs: Need[]; names: ModuleNames }> {
  const distinct = [...new Set(modules)];
  const needs = await Promise.all(distinct.map(async (one) => ({ name: shortName(one), digest: await digestOf(one) })));
  return { needs, names: new ModuleNames(new Map(distinct.map((one, k) => [one, nameInJobs(needs[k])]))) };
}

/** On a worker: its own module for each need. Throws the reason if it lacks one. */
export async function matchModules(needs: readonly Need[], allowed: readonly string[]): Promise<ModuleNames> {
  const table = new Map<string, string>();
  for (const need of needs) {
    const namesakes = allowed.filter((module) => shortName(module) === need.name);
    if (namesakes.length === 0) {
      throw new InputError(`it was not started with ${show(need.name)}. Add that to its command line.`);
    }
    const match = (await Promise.all(namesakes.map(digestOf))).indexOf(need.digest);
    if (match < 0) {
      throw new InputError(
        `its ${show(need.name)}, or a file that this imports, differs from the learner's. Copy the learner's to it.`,
      );
    }
    table.set(nameInJobs(need), namesakes[match]);
  }
  return new ModuleNames(table);
}

function shortName(module: string): string {
  return isPath(module) ? basename(fileOf(module)) : module;
}

/** The digest tells two files of one name apart. */
function nameInJobs({ name, digest }: Need): string {
  return digest === "" ? name : `${digest}/${name.replaceAll(":", "_")}`;
}
