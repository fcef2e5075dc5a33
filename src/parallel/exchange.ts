import type { Core } from "../envs/core.js";
import { ARRAY_TYPES, type TypedArray } from "../tensordict/dtype.js";
import { zeros } from "../tensordict/tensor.js";
import type { TensorDict } from "../tensordict/tensordict.js";

/** What a `WorkerEnv` has its workers do. Each size of picture has a task of its own. */
export const TASKS = { step: 0, reset: 1, firstPainting: 2 } as const;

/** The memory that the caller shares with one worker. Each array has a row for each of that worker's copies. */
export interface Exchange {
  /** The copies that a task concerns. */
  readonly chosen: Uint8Array;
  /** To the worker: actions and numeric parameters. */
  readonly inward: readonly TypedArray[];
  readonly outward: readonly TypedArray[];
}

/** An array of an exchange, and the same rows in a thread's own buffer. */
export interface Move {
  readonly shared: TypedArray;
  readonly own: TypedArray;
}

/** An exchange for `numEnvs` of the copies of `core`. */
export function createExchange(core: Core, numEnvs: number): Exchange {
  const like = (own: TypedArray): TypedArray => {
    const [dtype] = Object.entries(ARRAY_TYPES).find(([, type]) => own instanceof type) ?? [];
    return zeros([numEnvs, own.length / core.numEnvs], dtype as keyof typeof ARRAY_TYPES, "shared").data;
  };
  const { inward, outward } = buffersOf(core);
  return { chosen: zeros([numEnvs], "bool", "shared").data, inward: inward.map(like), outward: outward.map(like) };
}

/** Pairs the arrays of an exchange with the rows of `core` from `firstCopy` on. */
export function movesOf(exchange: Exchange, core: Core, firstCopy: number): Record<"inward" | "outward", Move[]> {
  const buffers = buffersOf(core);
  const pair = (way: "inward" | "outward"): Move[] =>
    exchange[way].map((shared, k) => {
      const start = (firstCopy * shared.length) / exchange.chosen.length;
      return { shared, own: buffers[way][k].subarray(start, start + shared.length) };
    });
  return { inward: pair("inward"), outward: pair("outward") };
}

function buffersOf({ port, params }: Core): Record<"inward" | "outward", TypedArray[]> {
  const arrays = (dict: TensorDict): TypedArray[] => dict.leaves().map(([, { data }]) => data);
  const numeric = Object.values(params.columns).filter((column) => column instanceof Float64Array);
  return { inward: [...arrays(port.input), ...numeric], outward: arrays(port.output) };
}
