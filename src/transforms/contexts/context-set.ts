import { InputError } from "../../checks/errors.js";
import { originOf } from "../../checks/origins.js";
import { show, suggest } from "../../checks/words.js";
import type { Param, Params } from "../../envs/params.js";
import { isPlainObject } from "../../tensordict/tensordict.js";

/** Values for some of an environment's parameters. */
export type Context = Readonly<Record<string, Param | undefined>>;

/** A list of contexts, or contexts by their names. */
export type ContextSet = readonly Context[] | Readonly<Record<string, Context>>;

export type Bounds = Readonly<Record<string, readonly [low: number, high: number]>>;

export const MOST_CONTEXTS = 1_000_000;

/** The features of one environment: its parameters, with their kinds and bounds. */
export class FeatureSpace {
  private readonly byPlainName: Map<string, string>;
  private readonly bounds: Map<string, Bounds[string]>;

  constructor(
    private readonly id: string,
    readonly params: Params,
    own: Bounds,
    given: Bounds,
  ) {
    this.byPlainName = new Map(Object.keys(params).map((name) => [plain(name), name]));
    const named = Object.entries(given).map(([name, bounds]) => [this.find('"bounds"', name), bounds] as const);
    this.bounds = new Map([...Object.entries(own), ...named]);
  }

  /** The parameter that `name` stands for. Case, spaces, `_` and `-` count for nothing, so `MASS_POLE` is `massPole`. */
  find(place: string, name: string): string {
    const found = Object.hasOwn(this.params, name) ? name : this.byPlainName.get(plain(name));
    if (found !== undefined) return found;
    throw fault(place, `${this.id} has no feature ${show(name)}. ${suggest(name, Object.keys(this.params))}`);
  }

  boundsOf(name: string): Bounds[string] {
    return this.bounds.get(name) ?? [-Infinity, Infinity];
  }

  /** A context under the parameters' own names, if all its values are allowed. */
  check(place: string, context: unknown): Map<string, Param> {
    if (!isPlainObject(context)) throw fault(place, `expected features by name, but got ${show(context)}.`);
    const values = new Map<string, Param>();
    for (const [given, value] of Object.entries(context)) {
      const name = this.find(place, given);
      if (values.has(name)) throw fault(place, `${show(name)} is given twice, in two spellings. Keep one.`);
      if (value !== undefined && value !== null) values.set(name, this.checkValue(place, name, value));
    }
    return values;
  }

  /** Every context of a set, checked. */
  checkAll(contexts: ContextSet): Map<string, Param>[] {
    const nameOf = (key: string): string => `context ${Array.isArray(contexts) ? key : show(key)}`;
    return Object.entries(contexts).map(([key, context]) => this.check(originOf(context) ?? nameOf(key), context));
  }

  private checkValue(place: string, name: string, value: unknown): Param {
    const kind = typeof this.params[name];
    // A table cannot tell the text "2" from the number, and may hold flags as 0 and 1.
    if (kind === "string" && (typeof value === "number" || typeof value === "boolean")) return String(value);
    if (kind === "boolean" && (value === 0 || value === 1)) return value === 1;
    if (typeof value !== kind || (typeof value === "number" && !Number.isFinite(value))) {
      const wanted = { number: "a finite number", boolean: "true or false" }[kind as "number"] as string | undefined;
      throw fault(place, `${show(name)} must be ${wanted ?? "text"}, but is ${show(value)}.`);
    }
    const [low, high] = this.boundsOf(name);
    if (typeof value === "number" && (value < low || value > high)) {
      throw fault(
        place,
        `${show(name)} must be from ${low} to ${high}, but is ${value}. Correct it, or widen "bounds".`,
      );
    }
    return value as Param;
  }
}

const plain = (name: string): string => name.toLowerCase().replace(/[\s_-]/g, "");

export const fault = (place: string, message: string): InputError => new InputError(`Contextual: ${place}: ${message}`);
