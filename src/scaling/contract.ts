import type { Shard } from "../parallel/shards.js";
import type { EnvSpec } from "../registry/env-spec.js";
import type { TensorDict } from "../tensordict/tensordict.js";

/** How another thread or machine makes a policy of its own. It is plain data, which JSON holds but for `weights`. */
export type PolicyPlan =
  | { readonly kind: "random" }
  /** An agent's policy: its saved form, and its exploration less the schedules, whose values come with the weights. */
  | {
      readonly kind: "network";
      readonly model: string;
      readonly weights: Uint8Array;
      readonly exploration: readonly { readonly name: string; readonly options: object }[];
    }
  /** The default export of a user's module makes it. */
  | { readonly kind: "factory"; readonly module: string; readonly options?: unknown };

/** All that stays the same throughout a collection. */
export interface CollectionPlan {
  readonly env: EnvSpec;
  readonly policy: PolicyPlan;
  readonly shards: readonly Shard[];
  /** For the `ShardRunner` alone. JSON holds them. */
  readonly options: object;
}

/** All that learning changes in a policy. Within a collection, one version always has the same values. */
export interface Weights {
  readonly version: number;
  readonly values: TensorDict;
}

/** Takes orders to wherever `ShardRunner`s are, and brings their deliveries back. It reads neither. */
export interface Transport {
  /** Whether a shard always meets the same runner. If not, each order must carry the shard's state. */
  readonly keepsState: boolean;

  /** A shard has at most one order under way. The order sets out without a turn of the caller's event loop, or has set out when `sent` settles. */
  run(shard: number, order: TensorDict, weights: Weights): { sent: Promise<void>; delivery: Promise<TensorDict> };

  /** One order for each shard, and their deliveries. The thread sleeps until all have come. */
  runAll?(orders: readonly TensorDict[], weights: Weights): TensorDict[];

  /** Frees all that it holds, here and elsewhere. Deliveries under way are rejected. */
  close(): Promise<void>;
}
