// What a run needs that learns from a dataset, and collects nothing.
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { InputError } from "../checks/errors.js";
import { isDatasetId } from "../datasets/locate.js";
import { openDataset } from "../datasets/open.js";
import type { EnvOptions } from "../envs/description.js";
import { Env } from "../envs/env.js";
import { BUILTIN_ENVS } from "../registry/builtin.js";
import type { EnvSource } from "../registry/make.js";

/** Has a dataset's specs, for a run with no environment to be evaluated in. */
abstract class StandIn extends Env {
  protected resetCopies(): never {
    throw new InputError(`${this.id} is only a dataset. Name an environment to play in.`);
  }

  protected stepCopies(): never {
    return this.resetCopies();
  }
}

export function isStandIn(source: EnvSource): boolean {
  return typeof source === "function" && source.prototype instanceof StandIn;
}

/** The built-in environment that a dataset names, or else a stand-in. A file's word is no reason to run other code. */
export async function sourceOfDataset(dataset: unknown): Promise<EnvSource> {
  if (dataset === undefined) throw new InputError('train: name an environment, or a "dataset".');
  const { envId, observationSpec: observation, actionSpec: action } = await openDataset(dataset as string);
  const builtin = BUILTIN_ENVS.find(({ id }) => id === envId);
  if (builtin) return builtin.id;
  return class extends StandIn {
    constructor(options?: EnvOptions) {
      super({ id: "dataset", observation, action, display: false }, options);
    }
  };
}

/** A dataset's name that holds in any working directory. */
export function anchorDataset(name: string): string {
  return isDatasetId(name) && !existsSync(name) ? name : resolve(name);
}
