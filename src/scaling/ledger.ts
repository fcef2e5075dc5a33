import { InputError } from "../checks/errors.js";
import type { CollectorResetOptions, Gatherer } from "../collectors/gatherer.js";
import type { Param } from "../envs/params.js";
import { joinSnapshots, sliceSnapshot } from "../envs/snapshot-parts.js";
import type { Shard } from "../parallel/shards.js";
import type { Seed } from "../random/streams.js";
import { type Tensor, tensor } from "../tensordict/tensor.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import type { CollectionPlan } from "./contract.js";
import { type Delivery, type Saved, trySaving, writeOrder } from "./orders.js";

/** A shard as of its latest batch that was handed out. */
interface Account {
  readonly shard: Shard;
  saved: Saved;
  /** Whether the runner of that batch is in this state. */
  isHeld: boolean;
  ids?: Tensor;
  resets: CollectorResetOptions[];
  /** The latest seed, and the orders since. */
  seed: Seed;
  orders: number;
}

/**
 * Knows where each shard stands, and writes its orders. The template is a gatherer on the caller's environment that never
 * steps. It counts frames and versions, checks snapshots, and makes resets in them.
 */
export class Ledger {
  /** Absent while the template's own state is the one to go on from. */
  private accounts?: Account[];
  /** The template's parameters when its state went out, less those that have been set since. */
  private untouched = new Map<string, Param[]>();

  constructor(
    private readonly template: Gatherer,
    private readonly plan: CollectionPlan,
    private readonly mode: "sync" | "async",
  ) {}

  /** @param keepsState - Whether the order goes to the runner of the shard's last. */
  order(k: number, atRandom: boolean, keepsState: boolean): TensorDict {
    const { template } = this;
    // Shards that started one by one would have no snapshot in common until all had.
    if (this.mode === "async" && !this.accounts && !template.isRunning) this.reset({});
    const account = this.open()[k];
    const { shard, saved, isHeld, ids, seed } = account;
    template.version.stamp();
    return writeOrder({
      atRandom,
      policyVersion: template.version.current,
      params: this.changedParams(shard),
      resets: account.resets.splice(0),
      seed: `${seed}/${account.orders++}`,
      state: keepsState && isHeld ? undefined : saved.state,
      ids: keepsState ? undefined : ids,
    });
  }

  /** A shard's batch is being handed out. */
  enter(k: number, { batch, saved, ids }: Delivery): void {
    Object.assign(this.open()[k], { saved, ids, isHeld: true });
    this.template.frames += batch.batchSize[0] * batch.batchSize[1];
  }

  snapshot(): TensorDict {
    const { template, accounts } = this;
    template.version.stamp();
    if (!accounts) return template.snapshot();
    const states = accounts.map(({ saved: { state, obstacle } }) => {
      if (state) return state;
      throw new InputError(obstacle);
    });
    const snapshot = joinSnapshots(states).clone();
    const own = template.snapshot();
    const params = Object.keys(this.changedParams(accounts[0].shard)).map((name) => ["copies", "params", name]);
    snapshot.update(own.select("shared.collector.frames", "copies.collector.policy_version", ...params));
    // Each shard has a clock of its own. All that counts is whether the two readings agree.
    const [clock, leftAt] = ["shared.clock", "shared.collector.clock"];
    if (snapshot.get(clock).data[0] === snapshot.get(leftAt).data[0])
      for (const key of [clock, leftAt]) snapshot.set(key, tensor(template.frames, { dtype: "float64" }));
    return snapshot;
  }

  /** Batches under way are void after it. */
  restore(snapshot: TensorDict): void {
    this.template.restore(snapshot);
    this.template.version.accept();
    this.accounts = undefined;
  }

  /** Says whether it was made in the shards' snapshots, which voids batches under way. If not, it goes with the next orders. */
  reset({ seed, copies }: CollectorResetOptions): boolean {
    const { template } = this;
    const accounts = this.open();
    if (seed !== undefined) for (const account of accounts) Object.assign(account, { seed, orders: 0 });
    const { state } = trySaving(this);
    if (state) {
      template.restore(state);
      template.reset({ seed, copies });
      const whole = trySaving(template);
      if (whole.state) {
        for (const account of accounts) Object.assign(account, share(whole, account.shard));
        return true;
      }
    }
    for (const { resets, shard } of accounts) {
      const own = copies?.map((copy) => copy - shard.firstCopy).filter((copy) => copy >= 0 && copy < shard.numEnvs);
      resets.push({ seed, copies: own });
    }
    return false;
  }

  private open(): Account[] {
    if (this.accounts) return this.accounts;
    const { template, plan } = this;
    const whole = trySaving(template);
    // Without a snapshot, the shards have the parameters of the plan, which may be older.
    const known = whole.state ? Object.entries(template.env.params) : [];
    this.untouched = new Map(known.map(([name, column]) => [name, Array.from(column)]));
    const seed = plan.env.seed ?? 0;
    return (this.accounts = plan.shards.map((shard) => ({
      shard,
      ...share(whole, shard),
      resets: [],
      seed,
      orders: 0,
    })));
  }

  /** A shard's part of the parameters that the caller has set. */
  private changedParams({ firstCopy, numEnvs }: Shard): Record<string, Param[]> {
    const changed: Record<string, Param[]> = {};
    for (const [name, column] of this.template.env.core.params.unlent) {
      if (this.untouched.get(name)?.every((value, copy) => value === column[copy])) continue;
      this.untouched.delete(name);
      changed[name] = Array.from({ length: numEnvs }, (_, i) => column[firstCopy + i]);
    }
    return changed;
  }
}

function share(whole: Saved, shard: Shard): Pick<Account, "saved" | "isHeld"> {
  return { saved: whole.state ? { state: sliceSnapshot(whole.state, shard) } : whole, isHeld: false };
}
