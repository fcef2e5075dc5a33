import type { Policy } from "../envs/policy.js";
import type { Store } from "../envs/store.js";
import { type Tensor, zeros } from "../tensordict/tensor.js";

/** Counts the versions of a policy that a collector has acted with. */
export class PolicyVersion {
  /** The version of the latest {@link stamp}, for each copy. */
  readonly rows: Tensor<"int32">;
  /** The policy's own count at that time. */
  private revision?: number;

  constructor(
    private policy: Policy | undefined,
    numEnvs: number,
    store: Store,
  ) {
    this.rows = store.addRows(["collector", "policy_version"], zeros([numEnvs], "int32"));
    this.accept();
  }

  get current(): number {
    return this.rows.data[0] + Number(this.revision !== this.latestRevision);
  }

  /** Brings {@link rows} up to date. */
  stamp(): void {
    if (this.revision !== this.latestRevision) this.advance();
  }

  advance(policy = this.policy): void {
    this.policy = policy;
    this.rows.data.fill(this.rows.data[0] + 1);
    this.accept();
  }

  /** Takes the weights as they are for those of the current version. */
  accept(): void {
    this.revision = this.latestRevision;
  }

  private get latestRevision(): number | undefined {
    return typeof this.policy === "function" ? undefined : this.policy?.revision;
  }
}
