import { InputError } from "../checks/errors.js";
import { quoteAll, show } from "../checks/words.js";
import type { Rng } from "../random/streams.js";
import { type Key, type Path, formatKey, missingKey, pathOf } from "../tensordict/key.js";
import type { Shape } from "../tensordict/shape.js";
import type { Tensor } from "../tensordict/tensor.js";
import { type Entry, TensorDict, isPlainObject } from "../tensordict/tensordict.js";
import type { SpecJSON } from "./json-form.js";
import { LeafSpec, type Place, describeValue, mustBe, passes } from "./leaf.js";

export type Spec = LeafSpec | CompositeSpec;

export interface Fields {
  readonly [name: string]: Spec;
}

/** What a TensorDict may hold: a spec for each name. It never changes; `with` and `without` make new ones. */
export class CompositeSpec<F extends Fields = Fields> {
  readonly kind = "composite";
  readonly fields: F;

  constructor(fields: F) {
    if (!isPlainObject(fields))
      throw new InputError(`spec.composite: expected an object of specs, but got ${show(fields)}.`);
    for (const [name, field] of Object.entries(fields))
      checkSpec(field, `spec.composite: ${formatKey(pathOf([name]))}`);
    this.fields = Object.freeze({ ...fields });
  }

  get(key: Key): Spec {
    const found = this.find(pathOf(key));
    if (found) return found;
    const known = leavesOf(this).map(([path]) => path);
    throw missingKey("spec", key, known);
  }

  has(key: Key): boolean {
    return this.find(pathOf(key)) !== undefined;
  }

  /** This spec with `field` under `key`. */
  with(key: Key, field: Spec): CompositeSpec {
    const [name, ...rest] = pathOf(key);
    const child = this.find([name]) ?? new CompositeSpec({});
    if (rest.length === 0) return new CompositeSpec({ ...this.fields, [name]: field });
    if (child instanceof CompositeSpec) return this.with([name], child.with(rest, field));
    throw new InputError(`spec: cannot add ${formatKey(key)}, because ${formatKey([name])} is a tensor.`);
  }

  /** This spec without `key`, which need not exist. */
  without(key: Key): CompositeSpec {
    const [name, ...rest] = pathOf(key);
    const child = this.find([name]);
    if (rest.length > 0) return child instanceof CompositeSpec ? this.with([name], child.without(rest)) : this;
    return new CompositeSpec(Object.fromEntries(Object.entries(this.fields).filter(([other]) => other !== name)));
  }

  zero(batchSize: Shape = []): TensorDict {
    return this.build(batchSize, (field) => field.zero(batchSize));
  }

  sample(rng: Rng, batchSize: Shape = []): TensorDict {
    return this.build(batchSize, (field) => field.sample(rng, batchSize));
  }

  /** Whether `value` has every field, each inside its spec. It may have other keys too. */
  contains(value: unknown): boolean {
    return passes(() => this.validate(value));
  }

  /** Throws, naming the key of the first fault, unless the spec {@link contains} `value`. */
  validate(value: unknown, place: Place = {}): void {
    const dict = this.checkDict(value, place);
    for (const [name, field] of Object.entries(this.fields)) field.validate(...within(dict, name, place));
  }

  /** `value` with every field projected into its spec. Other keys stay as they are. */
  project(value: TensorDict, place: Place = {}): TensorDict {
    const result = this.checkDict(value, place).exclude();
    for (const [name, field] of Object.entries(this.fields)) {
      const [entry, inner] = within(value, name, place);
      result.set([name], field.project(entry as Tensor & TensorDict, inner));
    }
    return result;
  }

  toJSON(): SpecJSON {
    return { kind: this.kind, fields: Object.entries(this.fields).map(([name, field]) => [name, field.toJSON()]) };
  }

  toString(): string {
    const lines = Object.entries(this.fields).map(
      ([name, field]) => `  ${name}: ${String(field).replaceAll("\n", "\n  ")}\n`,
    );
    return `composite {\n${lines.join("")}}`;
  }

  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.toString();
  }

  private find([name, ...rest]: Path): Spec | undefined {
    const field = Object.hasOwn(this.fields, name) ? this.fields[name] : undefined;
    if (rest.length === 0) return field;
    return field instanceof CompositeSpec ? field.find(rest) : undefined;
  }

  private build(batchSize: Shape, make: (field: Spec) => Entry): TensorDict {
    const result = new TensorDict({}, batchSize);
    for (const [name, field] of Object.entries(this.fields)) result.set([name], make(field));
    return result;
  }

  private checkDict(value: unknown, place: Place): TensorDict {
    if (value instanceof TensorDict) return value;
    throw mustBe(
      place,
      `a TensorDict with keys ${quoteAll(Object.keys(this.fields))}`,
      `it is ${describeValue(value)}`,
    );
  }
}

/** The entry `name` of `dict`, if any, and its place. */
function within(dict: TensorDict, name: string, place: Place): [Entry | undefined, Place] {
  const { where, path = [], batchSize = dict.batchSize } = place;
  return [dict.has([name]) ? dict.get([name]) : undefined, { where, path: [...path, name], batchSize }];
}

/** Every tensor's spec in `spec`, with its path after `prefix`. */
export function leavesOf(spec: Spec, prefix: Path = []): [Path, LeafSpec][] {
  if (spec instanceof LeafSpec) return [[prefix, spec]];
  return Object.entries(spec.fields).flatMap(([name, field]) => leavesOf(field, [...prefix, name]));
}

export function isSpec(value: unknown): value is Spec {
  return value instanceof LeafSpec || value instanceof CompositeSpec;
}

/** How to make a spec, for messages. */
export const SPEC_HINT =
  "must be a spec, such as spec.box({ shape: [2] }), spec.discrete(2) or spec.composite({ ... })";

function checkSpec(value: unknown, what: string): void {
  if (!isSpec(value)) throw new InputError(`${what} ${SPEC_HINT}, but got ${show(value)}.`);
}
