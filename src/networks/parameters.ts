import { InputError } from "../checks/errors.js";
import { ArenaPlan } from "../kernels/arena.js";
import type { Arena, Offset } from "../kernels/kernels.js";

/** Where the arrays of {@link Parameters} lie in their arena. */
export interface ParameterLayout {
  readonly count: number;
  readonly values: Offset;
  readonly gradients: Offset;
  readonly firstMoments: Offset;
  readonly secondMoments: Offset;
  /** Where `follow` brings another arena's values. Unless it does, the system gives this no memory. */
  readonly followed: Offset;
}

/** Flat trainable values with their gradients and optimiser state. The arrays are live views of an arena. */
export class Parameters {
  readonly values: Float32Array;
  /** They accumulate until an optimiser step clears them. */
  readonly gradients: Float32Array;
  /** The optimiser's running mean of the gradients. */
  readonly firstMoments: Float32Array;
  /** The optimiser's running mean of the squared gradients. */
  readonly secondMoments: Float32Array;
  /** How many optimiser steps the moments have seen. */
  steps = 0;

  /** Parameters in an arena of their own, starting from a copy of `values`. */
  static async of(values: ArrayLike<number>): Promise<Parameters> {
    const plan = new ArenaPlan();
    const layout = Parameters.reserve(plan, values.length);
    const parameters = new Parameters(await plan.create(), layout);
    parameters.values.set(values);
    return parameters;
  }

  /** @internal Makes room for `count` parameters in an arena that holds other arrays too. */
  static reserve(plan: ArenaPlan, count: number): ParameterLayout {
    const [values, gradients, firstMoments, secondMoments, followed] = Array.from({ length: 5 }, () =>
      plan.reserve(count),
    );
    return { count, values, gradients, firstMoments, secondMoments, followed };
  }

  /** @internal */
  constructor(
    /** @internal */
    readonly arena: Arena,
    /** @internal */
    readonly layout: ParameterLayout,
  ) {
    const view = (offset: Offset): Float32Array => arena.floats.subarray(offset, offset + layout.count);
    this.values = view(layout.values);
    this.gradients = view(layout.gradients);
    this.firstMoments = view(layout.firstMoments);
    this.secondMoments = view(layout.secondMoments);
  }

  /** Moves the values a share `tau` of the way to those of `source`, as a target network does. 1 copies them. */
  follow({ values: from }: Parameters, tau = 1): void {
    const { values, arena, layout } = this;
    if (from.length !== values.length) {
      throw new InputError(
        `follow: the source must have ${values.length} values, but has ${from.length}. Use the same model.`,
      );
    }
    arena.floats.set(from, tau === 1 ? layout.values : layout.followed);
    if (tau !== 1) arena.kernels.approach(layout.values, layout.followed, layout.count, tau);
  }
}
