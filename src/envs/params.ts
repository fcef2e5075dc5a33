import { InputError } from "../checks/errors.js";
import { show, suggest } from "../checks/words.js";
import { isList, zeros } from "../tensordict/tensor.js";
import type { Store } from "./store.js";

export type Param = number | boolean | string;

/** An environment's parameters with their defaults. */
export type Params = Readonly<Record<string, Param>>;

/** `true` as a default makes a boolean parameter, and `0.1` a numeric one. */
export type Widen<P> = {
  readonly [K in keyof P]: P[K] extends number ? number : P[K] extends boolean ? boolean : string;
};

/** New values: for each name, one for all copies, or an array with one for each. */
export type ParamValues<P = Params> = {
  readonly [K in keyof P]?: Param extends P[K] ? Param | ArrayLike<Param> : Widen<P>[K] | ArrayLike<Widen<P>[K]>;
};

/** Each parameter's value for every copy. */
export type ParamColumns<P = Params> = {
  readonly [K in keyof P]: Param extends P[K]
    ? ArrayLike<Param>
    : P[K] extends number
      ? Float64Array
      : readonly Widen<P>[K][];
};

/** The parameters of all copies, a column for each name. */
export class ParamTable {
  readonly columns: Readonly<Record<string, Float64Array | Param[]>>;

  constructor(
    private readonly id: string,
    private readonly defaults: Params,
    private readonly numEnvs: number,
    store: Store,
  ) {
    const column = (name: string, value: Param): Float64Array | Param[] =>
      typeof value === "number"
        ? store.addRows(["params", name], zeros([numEnvs], "float64")).data.fill(value)
        : store.addPlain(["params", name], new Array<Param>(numEnvs).fill(value));
    this.columns = Object.fromEntries(Object.entries(defaults).map(([name, value]) => [name, column(name, value)]));
  }

  /** Checks every value before it changes any. */
  set(values: ParamValues): void {
    const changes = Object.entries(values).flatMap(([name, given]) =>
      given === undefined ? [] : [{ name, row: this.spread(name, given) }],
    );
    for (const { name, row } of changes) row.forEach((value, copy) => (this.columns[name][copy] = value));
  }

  private spread(name: string, given: Param | ArrayLike<Param>): Param[] {
    if (!Object.hasOwn(this.defaults, name)) {
      throw new InputError(`${this.id}: unknown parameter ${show(name)}. ${suggest(name, Object.keys(this.defaults))}`);
    }
    const kind = typeof this.defaults[name];
    const row = isList(given) ? Array.from(given) : new Array<Param>(this.numEnvs).fill(given);
    const odd = row.findIndex((value) => typeof value !== kind || Number.isNaN(value));
    if (row.length === this.numEnvs && odd < 0) return row;
    const got = odd < 0 ? `got ${row.length}` : `${isList(given) ? `copy ${odd} has` : "got"} ${show(row[odd])}`;
    throw new InputError(
      `${this.id}: parameter ${show(name)} must be a ${kind}, or an array of ${this.numEnvs} (one for each copy), but ${got}.`,
    );
  }
}
