import { NetworkPolicy } from "../agents/network-policy.js";
import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import type { Env } from "../envs/env.js";
import type { Policy } from "../envs/policy.js";
import { TensorDict } from "../tensordict/tensordict.js";
import type { PolicyPlan, Weights } from "./contract.js";
import { WHERE } from "./options.js";
import { type PolicySource, type Replica, createReplica, weightsOf } from "./policy.js";

/** The caller's policy, and the weights that the shards are to have. */
export class WeightSource {
  private weights: Weights = { version: 0, values: new TensorDict() };

  /** A factory runs here too: its policy tells what state a snapshot holds, and tries weights before they go out. */
  static async open(source: PolicySource, plan: PolicyPlan, env: Env): Promise<WeightSource> {
    if (plan.kind !== "factory") return new WeightSource(source instanceof NetworkPolicy ? source : undefined);
    const replica = await createReplica(plan, env);
    return new WeightSource(replica.policy, replica);
  }

  private constructor(
    readonly policy: Policy | undefined,
    private readonly replica?: Replica,
  ) {}

  /** Whether a factory's policy is still as the factory made it. */
  isPristine(): boolean {
    return this.replica !== undefined && this.weights.version === 0;
  }

  /** Values are compared, because exploration and normalisation move while `revision` stands still. */
  latest(): Weights {
    if (!this.replica && this.policy instanceof NetworkPolicy) this.publish(weightsOf(this.policy as NetworkPolicy));
    return this.weights;
  }

  /** Takes what was given to `updatePolicy`. */
  update(given: unknown): void {
    const { replica } = this;
    if (given === undefined || given === this.policy) return;
    if (replica && given instanceof TensorDict) {
      const values = given.clone("private");
      replica.setWeights(values);
      this.publish(values);
    } else if (replica) {
      throw new InputError(
        `${WHERE}: updatePolicy takes a TensorDict of weights for a factory's policy, but got ${show(given)}.`,
      );
    } else {
      throw new InputError(
        `${WHERE}: updatePolicy takes weights only for a factory's policy, and workers cannot change to another policy. ` +
          "They follow an agent's by themselves: use policy.setWeights(values), or make a new collector.",
      );
    }
  }

  dispose(): void {
    this.replica?.dispose();
  }

  private publish(values: TensorDict): void {
    if (!values.equals(this.weights.values)) this.weights = { version: this.weights.version + 1, values };
  }
}
