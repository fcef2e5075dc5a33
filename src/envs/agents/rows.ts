import type { TypedArray } from "../../tensordict/dtype.js";
import { sameShape } from "../../tensordict/shape.js";
import type { Tensor } from "../../tensordict/tensor.js";
import type { TensorDict } from "../../tensordict/tensordict.js";
import type { Copies } from "../copies.js";
import { placesIn } from "./stacking.js";

/** From this many elements on, a call of `set` is quicker than a loop. */
const MANY = 64;

interface Pair {
  readonly own: TypedArray;
  readonly stacked: TypedArray;
  /** The elements of a copy in each, and where the agent's row starts within a copy's. */
  readonly size: number;
  readonly stride: number;
  readonly start: number;
  /** Only if the row is padded. */
  readonly places?: Int32Array;
}

/** Moves values between one agent's own tensors, [numEnvs, ...], and its rows in a group's, [numEnvs, agents, ...]. */
export class AgentRows {
  private readonly pairs: readonly Pair[];

  /** @param index - The agent's place in `group`, which has all the keys of `own`. */
  constructor(own: TensorDict, group: TensorDict, index: number) {
    this.pairs = own.leaves().map(([path, leaf]) => pair(leaf, group.get(path), index));
  }

  toGroup(copies: Copies): void {
    for (const { own, stacked, size, stride, start, places } of this.pairs) {
      for (const i of copies) {
        const from = i * size;
        const to = i * stride + start;
        if (places) for (let k = 0; k < size; k++) stacked[to + places[k]] = own[from + k];
        else if (size < MANY) for (let k = 0; k < size; k++) stacked[to + k] = own[from + k];
        else stacked.set(own.subarray(from, from + size), to);
      }
    }
  }

  fromGroup(copies: Copies): void {
    for (const { own, stacked, size, stride, start, places } of this.pairs) {
      for (const i of copies) {
        const from = i * stride + start;
        const to = i * size;
        if (places) for (let k = 0; k < size; k++) own[to + k] = stacked[from + places[k]];
        else if (size < MANY) for (let k = 0; k < size; k++) own[to + k] = stacked[from + k];
        else own.set(stacked.subarray(from, from + size), to);
      }
    }
  }
}

function pair(own: Tensor, stacked: Tensor, index: number): Pair {
  const [numEnvs, agents, ...row] = stacked.shape;
  const stride = stacked.data.length / numEnvs;
  const shape = own.shape.slice(1);
  const places = sameShape(row, shape) ? undefined : placesIn(row, shape);
  const start = (index * stride) / agents;
  return { own: own.data, stacked: stacked.data, size: own.data.length / numEnvs, stride, start, places };
}
