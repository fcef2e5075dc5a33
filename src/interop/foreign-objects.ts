import { InputError, LockstepError } from "../checks/errors.js";
import { messageWithPlace } from "../checks/stack-frames.js";
import { show } from "../checks/words.js";
import type { Core } from "../envs/core.js";
import type { Params, Widen } from "../envs/params.js";
import type { Streams } from "../random/streams.js";
import { type Foreign, callIfPresent } from "./dialects.js";

/** What the factory of one copy's object is given. */
export interface CreateContext<P = Params> {
  /** A whole number below 2³¹, from this copy's own stream. */
  readonly seed: number;
  /** This copy's values of the parameters. An object that keeps it sees later changes. */
  readonly params: Widen<P>;
  /** The kind of frame that the environment's `renderMode` needs, if it has one. */
  readonly renderMode?: "ansi" | "rgb_array";
}

/** The next seed of a copy. 31 bits suit every generator that takes a whole number. */
export function nextSeed(streams: Streams, copy: number): number {
  return streams.integer(copy, 2 ** 31);
}

/** One object for each copy, from a user's factory. Whatever their code throws is told with the copy's number. */
export class ForeignObjects {
  readonly list: Foreign[] = [];
  private readonly open = new Set<Foreign>();

  /** @param core - Where the parameters are read. */
  constructor(
    private readonly create: (context: CreateContext) => unknown,
    public core: Core,
  ) {}

  /** Gives `copy` a new object, and closes the one that it had. */
  make(copy: number, seed: number): void {
    const params = {};
    for (const name of Object.keys(this.core.params.columns)) {
      Object.defineProperty(params, name, { enumerable: true, get: () => this.core.params.columns[name][copy] });
    }
    const old = this.list.at(copy);
    const object = this.attempt("create", copy, () => {
      const made = this.create({ seed, params }) as Partial<Foreign> | null | undefined;
      if (typeof made?.reset !== "function" || typeof made.step !== "function") {
        throw new InputError(`must return an object with reset() and step(), but gave ${show(made)}.`);
      }
      if (made !== old && this.open.has(made as Foreign)) {
        throw new InputError("must return a new object each time, but gave that of another copy.");
      }
      return made as Foreign;
    });
    this.open.add((this.list[copy] = object));
    if (old !== object) this.closeOne(old, copy);
  }

  /** Closes every object once, also if one of them throws. */
  close(): void {
    const errors: unknown[] = [];
    this.list.forEach((object, copy) => {
      try {
        this.closeOne(object, copy);
      } catch (error) {
        errors.push(error);
      }
    });
    if (errors.length > 0) throw errors[0];
  }

  attempt<T>(method: string, copy: number, call: () => T): T {
    try {
      return call();
    } catch (error) {
      const subject = `${this.core.id}: ${method}() of copy ${this.core.firstCopy + copy}`;
      if (error instanceof InputError) throw new InputError(`${subject}: ${error.message}`, { cause: error });
      throw new LockstepError(`${subject} threw: ${messageWithPlace(error)}`, { cause: error });
    }
  }

  private closeOne(object: Foreign | undefined, copy: number): void {
    if (object && this.open.delete(object)) this.attempt("close", copy, () => callIfPresent(object, "close"));
  }
}
