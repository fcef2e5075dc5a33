import type * as z from "zod";
import { parseOptions } from "../checks/options.js";
import { toUnits } from "../networks/action-units.js";
import { Adam } from "../networks/adam.js";
import type { Distribution } from "../networks/distribution.js";
import type { Network } from "../networks/network.js";
import { Normal } from "../networks/normal.js";
import type { Dataset } from "../replay/dataset.js";
import type { Spec } from "../specs/composite.js";
import { zeros } from "../tensordict/tensor.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import { AgentState } from "./agent-state.js";
import { type Agent, checkLoss } from "./agent.js";
import { distributionFor } from "./heads.js";
import { Means } from "./means.js";
import { networkFor } from "./models.js";
import { NetworkPolicy } from "./network-policy.js";
import { type BCOptions, Recording, offlineSchema } from "./recording.js";

/** The mean negative log-likelihood of the recorded actions. */
export type BCMetrics = Record<"actorLoss", number>;

const WHERE = "BC";

/** Behaviour cloning: makes the recorded actions likely, under a categorical or a normal distribution. */
export class BC<O extends Spec = Spec, A extends Spec = Spec> implements Agent<NetworkPolicy, number> {
  private readonly means = new Means(["actorLoss"]);
  private readonly learn: () => void;

  static async create<O extends Spec, A extends Spec>(dataset: Dataset<O, A>, options?: BCOptions): Promise<BC<O, A>> {
    const settings = parseOptions(WHERE, offlineSchema, options);
    const { hidden, activation, threads, seed } = settings;
    const state = new AgentState(WHERE);
    const recording = new Recording(WHERE, dataset, settings, state);
    const { features } = recording;
    const head = await distributionFor(dataset.actionSpec, -1);
    const plan = { inputShape: features.shape, outputs: head.size, hidden, activation, threads, outputGain: 0.01 };
    const actor = await networkFor(`${WHERE}: the actor`, settings.actor, { ...plan, seed: `${seed}/actor` });
    return new BC(new NetworkPolicy(features, actor, head, dataset.actionSpec), settings, recording, state);
  }

  private constructor(
    readonly policy: NetworkPolicy<O, A, Distribution>,
    /** All options, with the defaults filled in. */
    readonly options: Readonly<z.output<typeof offlineSchema>>,
    private readonly recording: Recording,
    private readonly state: AgentState,
  ) {
    state.addParameters("actor", this.actor.parameters);
    policy.head.parameters.forEach((parameters, k) => state.addParameters(`head${k}`, parameters));
    this.learn = this.learner();
  }

  get actor(): Network {
    return this.policy.network;
  }

  get steps(): number {
    return this.recording.updates;
  }

  /** Takes this many gradient steps. */
  update(steps: number): BCMetrics {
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
    this.actor.dispose();
  }

  private learner(): () => void {
    const { actor, recording, means } = this;
    const { head } = this.policy;
    const rows = this.options.batchSize;
    const { batch, features, draw } = recording.bind();
    const actions = batch.get("action");
    const raw = zeros(actions.shape);
    const scorer = head.scorer(head.samplesOf(batch.exclude().set("raw_action", raw)));
    const optimizer = new Adam([actor.parameters, ...head.parameters]);
    const [outputs, gradient] = [0, 1].map(() => new Float32Array(rows * head.size));
    const [logProbs, logProbGradient] = [new Float32Array(rows), new Float32Array(rows).fill(-1 / rows)];
    return () => {
      const { learningRate } = recording;
      draw();
      if (head instanceof Normal) toUnits(head.units, actions.data, raw.data);
      actor.forward(features, outputs);
      scorer.forward(outputs, logProbs);
      let loss = 0;
      for (const logProb of logProbs) loss -= logProb / rows;
      means.add("actorLoss", checkLoss(WHERE, "actorLoss", loss));
      scorer.backward(logProbGradient, 0, gradient);
      actor.backward(gradient);
      optimizer.step(learningRate);
      // An element that never varies would shrink its deviation without end, and drown the others' gradients.
      for (const { values } of head.parameters)
        for (let k = 0; k < values.length; k++) values[k] = Math.max(values[k], LEAST_LOG_STD);
    };
  }
}

const LEAST_LOG_STD = -4;
