import type { Spec } from "../specs/composite.js";
import type { TensorDict } from "../tensordict/tensordict.js";

/** Recorded experience. `openDataset` gives one for a file, and an object of these fields does as well. */
export interface Dataset<O extends Spec = Spec, A extends Spec = Spec> {
  readonly observationSpec: O;
  readonly actionSpec: A;
  /** The transitions in all batches. */
  readonly frames: number;
  /** Transitions in order of time, of size [time, env], as a collector gives them. */
  readonly batches: Iterable<TensorDict>;
}
