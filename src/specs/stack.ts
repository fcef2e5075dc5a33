import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import type { Rng } from "../random/streams.js";
import { type Shape, formatShape, sameShape } from "../tensordict/shape.js";
import { TensorDict } from "../tensordict/tensordict.js";
import { TensorDictStack } from "../tensordict/unlike.js";
import { CompositeSpec } from "./composite.js";
import type { StackJSON } from "./json-form.js";
import { type Place, describeValue, mustBe, passes } from "./leaf.js";

/**
 * What a `TensorDictStack` may hold: a composite for each member, with its own keys, shapes and bounds. A batch puts
 * its dimensions in front of the stack's. Environments and composites hold tensors, so neither takes one.
 */
export class StackSpec<M extends readonly CompositeSpec[] = readonly CompositeSpec[]> {
  readonly kind = "stack";
  readonly members: Readonly<M>;

  constructor(members: M) {
    const given: unknown = members;
    if (!Array.isArray(given) || given.length === 0) {
      throw new InputError(`spec.stack: expected an array of one or more composites, but got ${show(given)}.`);
    }
    const odd = given.findIndex((member) => !(member instanceof CompositeSpec));
    if (odd >= 0) {
      throw new InputError(
        `spec.stack: every member must be a composite, but member ${odd} is not. Wrap it: spec.composite({ name: ... }).`,
      );
    }
    this.members = Object.freeze([...members]) as Readonly<M>;
  }

  zero(batchSize: Shape = []): TensorDictStack {
    const members = this.members.map((member) => member.zero(batchSize));
    return new TensorDictStack(members, batchSize.length);
  }

  sample(rng: Rng, batchSize: Shape = []): TensorDictStack {
    const members = this.members.map((member) => member.sample(rng, batchSize));
    return new TensorDictStack(members, batchSize.length);
  }

  /** Whether each member of `value` is inside its spec. A TensorDict's members lie along its last batch dimension. */
  contains(value: unknown): boolean {
    return passes(() => this.validate(value));
  }

  /** Throws, naming the member and the key of the first fault, unless the spec {@link contains} `value`. */
  validate(value: unknown, place: Place = {}): void {
    this.asStack(value, place).members.forEach((member, k) => this.members[k].validate(member, within(place, k)));
  }

  /** `value` with every member projected into its spec. */
  project(value: TensorDictStack | TensorDict, place: Place = {}): TensorDictStack {
    const { members, dim } = this.asStack(value, place);
    const projected = members.map((member, k) => this.members[k].project(member, within(place, k)));
    return new TensorDictStack(projected, dim);
  }

  toJSON(): StackJSON {
    return { kind: this.kind, members: this.members.map((member) => member.toJSON()) };
  }

  toString(): string {
    return `stack [\n${this.members.map((member) => `  ${String(member).replaceAll("\n", "\n  ")}\n`).join("")}]`;
  }

  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.toString();
  }

  private asStack(value: unknown, place: Place): TensorDictStack {
    const { length } = this.members;
    const expected = `a TensorDictStack of ${length} members`;
    if (value instanceof TensorDict && value.batchSize.at(-1) === length) {
      const members = this.members.map((_, k) => value.index(k, -1));
      return this.asStack(new TensorDictStack(members, -1), place);
    }
    if (!(value instanceof TensorDictStack)) throw mustBe(place, expected, `it is ${describeValue(value)}`);
    if (value.members.length !== length) throw mustBe(place, expected, `it has ${value.members.length}`);
    const { batchSize } = value.members[0];
    if (!place.batchSize || sameShape(batchSize, place.batchSize)) return value;
    throw mustBe(place, `${expected} of size ${formatShape(place.batchSize)}`, `theirs is ${formatShape(batchSize)}`);
  }
}

function within({ where = "spec", path }: Place, member: number): Place {
  return { where: `${where}: member ${member}`, path };
}
