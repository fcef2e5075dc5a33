import { InputError } from "../checks/errors.js";
import { show, suggest } from "../checks/words.js";
import { isList, zeros } from "../tensordict/tensor.js";
import type { Store } from "./store.js";

export type Param = number | boolean | string;

/** An environment's parameters with their defaults. */
export type Params = Readonly<Record<string, Param>>;

/** `true` as a default makes a boolean parameter, and `0.1` a numeric one. */
export type Widen<P> = {
  readonly [K in keyof P]: Param extends P[K]
    ? Param
    : P[K] extends number
      ? number
      : P[K] extends boolean
        ? boolean
        : string;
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

/** Parameters that shape an environment. All copies share them, they may be of any type, and they never change. */
export interface FixedParams {
  readonly names: readonly string[];
  /** Those that were given. */
  readonly values: Readonly<Record<string, unknown>>;
}

export const NO_FIXED_PARAMS: FixedParams = { names: [], values: {} };

/** A parameter whose values a transform chooses for the time being. */
export interface Loan {
  /** Its values before that. */
  readonly own: readonly Param[];
  readonly column: Float64Array | Param[];
  readonly giveBack: () => void;
}

/** The parameters of all copies, a column for each name. */
export class ParamTable {
  readonly columns: Readonly<Record<string, Float64Array | Param[]>>;
  private readonly loans = new Map<string, { own: readonly Param[]; holders: number }>();

  constructor(
    private readonly id: string,
    private readonly defaults: Params,
    private readonly numEnvs: number,
    store: Store,
    readonly fixed: FixedParams,
  ) {
    const column = (name: string, value: Param): Float64Array | Param[] =>
      typeof value === "number"
        ? store.addRows(["params", name], zeros([numEnvs], "float64")).data.fill(value)
        : store.addPlain(["params", name], new Array<Param>(numEnvs).fill(value));
    this.columns = Object.fromEntries(Object.entries(defaults).map(([name, value]) => [name, column(name, value)]));
  }

  /** The columns that only {@link set} changes. */
  get unlent(): [name: string, column: ArrayLike<Param>][] {
    return Object.entries(this.columns).filter(([name]) => !this.loans.has(name));
  }

  /** A parameter's values as the caller gave them, whatever a transform has made of them since. */
  own(name: string): ArrayLike<Param> {
    return this.loans.get(name)?.own ?? this.columns[name];
  }

  /** The values of whichever copy `copy` gives at the time. */
  viewOf(copy: () => number): Params {
    const params = {};
    for (const [name, column] of Object.entries(this.columns)) {
      Object.defineProperty(params, name, { enumerable: true, get: () => column[copy()] });
    }
    return params;
  }

  lend(name: string): Loan {
    const column = this.columns[name];
    const loan = this.loans.get(name) ?? { own: Array.from<Param>(column), holders: 0 };
    this.loans.set(name, loan);
    loan.holders++;
    let isOpen = true;
    const giveBack = (): void => {
      if (isOpen && --loan.holders === 0) {
        this.loans.delete(name);
        loan.own.forEach((value, copy) => (column[copy] = value));
      }
      isOpen = false;
    };
    return { own: loan.own, column, giveBack };
  }

  /** Checks every value before it changes any. */
  set(values: ParamValues): void {
    const changes = Object.entries(values).flatMap(([name, given]) =>
      given === undefined ? [] : [{ name, row: this.spread(name, given) }],
    );
    for (const { name, row } of changes) row.forEach((value, copy) => (this.columns[name][copy] = value));
  }

  private spread(name: string, given: Param | ArrayLike<Param>): Param[] {
    if (this.fixed.names.includes(name))
      throw new InputError(`${this.id}: parameter ${show(name)} shapes the environment. Give it to make.`);
    if (this.loans.has(name))
      throw new InputError(`${this.id}: parameter ${show(name)} follows the contexts. Change those instead.`);
    if (!Object.hasOwn(this.defaults, name)) {
      const known = [...Object.keys(this.defaults), ...this.fixed.names];
      throw new InputError(`${this.id}: unknown parameter ${show(name)}. ${suggest(name, known)}`);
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
