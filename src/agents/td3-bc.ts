import * as z from "zod";
import { parseOptions } from "../checks/options.js";
import type { Squash } from "../networks/greedy-heads.js";
import type { Network } from "../networks/network.js";
import type { Dataset } from "../replay/dataset.js";
import type { BoxSpec } from "../specs/box.js";
import type { Spec } from "../specs/composite.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import { AgentState } from "./agent-state.js";
import type { Agent } from "./agent.js";
import { Means } from "./means.js";
import { NetworkPolicy } from "./network-policy.js";
import { type BCOptions, Recording, offlineSchema } from "./recording.js";
import { bindTd3Step, createTd3Networks } from "./td3-step.js";
import { type TD3Metrics, type TD3Options, td3OptionsSchema } from "./td3.js";
import type { TwinCritics } from "./twin-critics.js";

type FromTD3 =
  "critic" | "tau" | "gamma" | "nStep" | "normalizeRewards" | "targetNoise" | "targetNoiseClip" | "policyDelay";

export interface TD3BCOptions extends BCOptions, Pick<TD3Options, FromTD3> {
  /** How much the critic counts beside imitation. By default 2.5; 0 is behaviour cloning. */
  alpha?: number;
}

const { critic, tau, gamma, nStep, normalizeRewards, targetNoise, targetNoiseClip, policyDelay } =
  td3OptionsSchema.shape;

export const td3BcOptionsSchema = offlineSchema.extend({
  ...{ critic, tau, gamma, nStep, normalizeRewards, targetNoise, targetNoiseClip, policyDelay },
  alpha: z.number().min(0).default(2.5),
}) satisfies z.ZodType<TD3BCOptions>;

const WHERE = "TD3BC";

/** TD3 whose actor also imitates a dataset (Fujimoto and Gu, 2021), for a bounded box. It can surpass the recording. */
export class TD3BC<O extends Spec = Spec, A extends Spec = Spec> implements Agent<NetworkPolicy, number> {
  private readonly means = new Means(["actorLoss", "criticLoss"]);
  private readonly learn: () => void;

  static async create<O extends Spec, A extends Spec>(
    dataset: Dataset<O, A>,
    options?: TD3BCOptions,
  ): Promise<TD3BC<O, A>> {
    const settings = parseOptions(WHERE, td3BcOptionsSchema, options);
    const state = new AgentState(WHERE);
    const recording = new Recording(WHERE, dataset, settings, state);
    const { features } = recording;
    const networks = await createTd3Networks(WHERE, features, dataset.actionSpec as BoxSpec, settings);
    const policy = new NetworkPolicy<O, A, Squash>(features, networks.actor, networks.head, dataset.actionSpec);
    return new TD3BC(policy, networks.actorTarget, networks.critics, settings, recording, state);
  }

  private constructor(
    readonly policy: NetworkPolicy<O, A, Squash>,
    readonly actorTarget: Network,
    readonly critics: TwinCritics,
    /** All options, with the defaults filled in. */
    readonly options: Readonly<z.output<typeof td3BcOptionsSchema>>,
    private readonly recording: Recording,
    private readonly state: AgentState,
  ) {
    this.learn = bindTd3Step(WHERE, this, recording, { state, means: this.means, settings: options });
  }

  get actor(): Network {
    return this.policy.network;
  }

  get steps(): number {
    return this.recording.updates;
  }

  /** Takes this many gradient steps. */
  update(steps: number): TD3Metrics {
    this.recording.repeat(steps, this.learn);
    return this.means.take();
  }

  snapshot(): TensorDict {
    return this.state.snapshot();
  }

  restore(snapshot: TensorDict): void {
    this.state.restore(snapshot);
  }

  dispose(): void {
    for (const part of [this.actor, this.actorTarget, this.critics]) part.dispose();
  }
}
