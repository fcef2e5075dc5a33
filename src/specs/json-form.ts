import type { DType } from "../tensordict/dtype.js";
import type { Shape } from "../tensordict/shape.js";

/** JSON has no infinity, so null stands for no bound. */
export type BoundJSON = number | null | (number | null)[];

/** What a spec's `toJSON` gives. A composite lists its fields as pairs, which keeps their order and any name. */
export type SpecJSON =
  | { kind: "box"; dtype: DType; shape: Shape; low: BoundJSON; high: BoundJSON }
  | { kind: "discrete" | "oneHot" | "binary"; n: number }
  | { kind: "multiDiscrete"; sizes: number[] }
  | { kind: "composite"; fields: [string, SpecJSON][] };

export interface StackJSON {
  kind: "stack";
  members: SpecJSON[];
}
