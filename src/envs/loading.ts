import { InputError } from "../checks/errors.js";
import type { EnvOptions } from "./description.js";
import { Env } from "./env.js";

/** What a class of environments must wait for, which its constructor cannot. */
export interface Loading {
  /** Runs before the constructor, perhaps more than once. */
  prepare?(): Promise<void>;
  /** The default of "workerTimeout", where opening is slow. */
  readonly workerTimeout?: number;
  /** Takes the constructor's place. Such an environment lives in a worker. */
  open?(options: EnvOptions, threads: { python?: string; workerTimeout?: number }): Promise<Env>;
}

/** Stands for a class that has {@link Loading.open}. */
export class Unopened extends Env {
  constructor() {
    super(refuse());
  }

  protected resetCopies = refuse;
  protected stepCopies = refuse;
}

function refuse(): never {
  throw new InputError('This environment runs in Python. Write "await make(...)".');
}

const loadings = new WeakMap<object, Loading>();

export function withLoading<Code extends object>(code: Code, loading: Loading): Code {
  loadings.set(code, loading);
  return code;
}

export function loadingOf(code: object): Loading {
  return loadings.get(code) ?? {};
}
