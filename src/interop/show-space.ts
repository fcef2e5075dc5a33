import { type Seed, createRng } from "../random/streams.js";
import { BinarySpec } from "../specs/binary.js";
import { BoxSpec } from "../specs/box.js";
import { ChoiceSpec } from "../specs/choice.js";
import { CompositeSpec, type Spec } from "../specs/composite.js";
import { DiscreteSpec, MultiDiscreteSpec } from "../specs/discrete.js";
import { type LeafSpec, passes } from "../specs/leaf.js";
import { type Infer, plainReader, plainWriter } from "../specs/plain.js";
import type { DType } from "../tensordict/dtype.js";
import type { Shape } from "../tensordict/shape.js";
import { type Nested, Tensor, type Values, tensor } from "../tensordict/tensor.js";
import { InputError } from "../checks/errors.js";
import { ORIGINALS } from "./read-space.js";

/** A spec in the shape of a Gymnasium space. Each type has the fields of its namesake. */
export interface GymnasiumSpace<T = unknown> {
  readonly type: "Box" | "Discrete" | "MultiDiscrete" | "MultiBinary" | "Dict";
  readonly shape?: Shape;
  readonly dtype?: DType;
  readonly low?: Nested<number>;
  readonly high?: Nested<number>;
  readonly n?: number;
  readonly nvec?: readonly number[];
  readonly spaces?: Readonly<Record<string, GymnasiumSpace>>;
  /** A random value, from a stream of the space's own. `mask` is a row of `action_mask`. */
  sample(mask?: ArrayLike<boolean | number>): T;
  seed(seed: Seed): void;
  contains(value: unknown): boolean;
}

/** A tensor's spec in the shape of a dm_env `BoundedArray` or, with `numValues`, a `DiscreteArray`. */
export interface DmArraySpec {
  readonly name: string;
  readonly shape: Shape;
  readonly dtype: DType;
  readonly minimum: Nested<number>;
  readonly maximum: Nested<number>;
  readonly numValues?: number;
  /** Some allowed value. */
  generateValue(): unknown;
}

export type DmSpec<S = Spec> =
  S extends CompositeSpec<infer F> ? { readonly [K in keyof F]: DmSpec<F[K]> } : DmArraySpec;

/** @param name - Keeps apart the streams of the spaces of one environment. */
export function gymnasiumSpace<S extends Spec>(spec: S, name: string): GymnasiumSpace<Infer<S>> {
  const own: Spec = spec;
  let rng = createRng(name);
  const space: GymnasiumSpace<Infer<S>> = {
    ...fieldsOf(own, name),
    sample(mask) {
      if (!mask) return plainReader(own.sample(rng, [1]))(0) as Infer<S>;
      if (!(own instanceof ChoiceSpec)) throw new InputError(`sample: a ${own.kind} takes no mask. Leave it out.`);
      return plainReader(own.sample(rng, [1], { mask: tensor(mask as Values, { dtype: "bool" }) }))(0) as Infer<S>;
    },
    seed(seed) {
      rng = createRng(seed);
    },
    contains(value) {
      const entry = own.zero([1]);
      return passes(() => plainWriter(own, entry, "contains", [name])(0, value)) && own.contains(entry);
    },
  };
  ORIGINALS.set(space, own);
  return space;
}

export function dmSpec<S extends Spec>(spec: S, name: string): DmSpec<S> {
  const own: Spec = spec;
  const shown = own instanceof CompositeSpec ? mapFields(own, name, dmSpec) : dmArray(own, name);
  ORIGINALS.set(shown, own);
  return shown as DmSpec<S>;
}

function dmArray(spec: LeafSpec, name: string): DmArraySpec {
  const [minimum, maximum] = boundsOf(spec);
  return {
    name,
    shape: spec.shape,
    dtype: spec.dtype,
    minimum,
    maximum,
    ...(spec instanceof DiscreteSpec && { numValues: spec.n }),
    generateValue: () => spec.project(spec.zero()).toArray(),
  };
}

function fieldsOf(spec: Spec, name: string): Omit<GymnasiumSpace, "sample" | "seed" | "contains"> {
  if (spec instanceof CompositeSpec) return { type: "Dict", spaces: mapFields(spec, name, gymnasiumSpace) };
  const { shape, dtype } = spec;
  if (spec instanceof DiscreteSpec) return { type: "Discrete", n: spec.n, shape, dtype };
  if (spec instanceof MultiDiscreteSpec) return { type: "MultiDiscrete", nvec: spec.sizes, shape, dtype };
  if (spec instanceof BinarySpec) return { type: "MultiBinary", n: spec.n, shape, dtype };
  const [low, high] = boundsOf(spec);
  return { type: "Box", low, high, shape, dtype };
}

function mapFields<T>(
  { fields }: CompositeSpec,
  name: string,
  make: (spec: Spec, name: string) => T,
): Record<string, T> {
  return Object.fromEntries(Object.entries(fields).map(([key, field]) => [key, make(field, `${name}.${key}`)]));
}

function boundsOf(spec: LeafSpec): Nested<number>[] {
  const zeros = new Float64Array(spec.size);
  const counts = spec instanceof DiscreteSpec || spec instanceof MultiDiscreteSpec ? spec.sizes : undefined;
  const bounds = spec instanceof BoxSpec ? [spec.low, spec.high] : [zeros, zeros.map((_, k) => (counts?.[k] ?? 2) - 1)];
  return bounds.map((data) => new Tensor(data, spec.shape, "float64").toArray());
}
