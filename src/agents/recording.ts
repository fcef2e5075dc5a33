import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { count } from "../checks/options.js";
import { show } from "../checks/words.js";
import { isFloatBox } from "../networks/action-units.js";
import { valueAt } from "../networks/schedule.js";
import { ReplayBuffer } from "../replay/buffer.js";
import type { Dataset } from "../replay/dataset.js";
import { MemoryStorage } from "../replay/memory-storage.js";
import { isSpec } from "../specs/composite.js";
import type { LeafSpec } from "../specs/leaf.js";
import { MultiStep } from "../transforms/rewards/multi-step.js";
import type { AgentState } from "./agent-state.js";
import { checkAction } from "./agent.js";
import { checkRollout } from "./check-batch.js";
import { type OffPolicyOptions, offPolicySchema } from "./experience.js";
import { Features } from "./features.js";
import { type ModelSource, modelSource } from "./models.js";
import { RewardScaler, outcomesOf } from "./reward-scaler.js";
import { type Transitions, bindTransitions, transitionKeys } from "./transitions.js";

/** TD3+BC has these too. */
export interface BCOptions extends Pick<
  OffPolicyOptions,
  "seed" | "hidden" | "activation" | "threads" | "learningRate" | "batchSize" | "storage" | "normalizeObservations"
> {
  actor?: ModelSource;
}

const { seed, hidden, activation, threads, learningRate, storage, normalizeObservations } = offPolicySchema.shape;

export const offlineSchema = z.strictObject({
  ...{ seed, hidden, activation, threads, learningRate, storage, normalizeObservations },
  batchSize: count.max(1e6).default(256),
  actor: modelSource.optional(),
}) satisfies z.ZodType<BCOptions>;

type Settings = z.output<typeof offlineSchema> & { gamma?: number; nStep?: number; normalizeRewards?: boolean };

/** A whole dataset in replay, with its statistics. A snapshot covers the draws from it, and not its rows. */
export class Recording {
  readonly features: Features;
  /** The gradient steps so far. */
  updates = 0;
  private readonly replay: ReplayBuffer;
  private readonly scaler: RewardScaler;

  constructor(
    private readonly where: "BC" | "TD3BC",
    dataset: Dataset,
    private readonly settings: Settings,
    state: AgentState,
  ) {
    checkDataset(where, dataset);
    const { observationSpec, actionSpec, frames } = dataset;
    const { seed, gamma = 1, nStep = 1, storage = new MemoryStorage({ capacity: frames }) } = settings;
    checkAction(where, "the dataset", actionSpec);
    if (storage.capacity < frames)
      throw new InputError(`${where}: the dataset has ${frames} frames, but "storage" holds ${storage.capacity}.`);
    this.features = new Features(observationSpec, settings.normalizeObservations);
    this.scaler = new RewardScaler(gamma);
    this.replay = new ReplayBuffer({ storage, seed, multiStep: new MultiStep({ n: nStep, gamma }) });

    const leaf: LeafSpec = actionSpec as LeafSpec;
    let seen = 0;
    for (const batch of dataset.batches) {
      checkRollout(where, batch, transitionKeys());
      const place = { where, path: ["action"], batchSize: batch.batchSize };
      // An environment would have clipped what lies out of bounds.
      const action = isFloatBox(actionSpec) ? actionSpec.project(batch.get("action"), place) : batch.get("action");
      leaf.validate(action, place);
      this.features.update(batch, where);
      if (settings.normalizeRewards) this.scaler.update(outcomesOf(batch));
      this.replay.store(batch.exclude().set("action", action), transitionKeys(batch.has(MASK) ? [MASK] : []));
      seen += batch.batchSize[0] * batch.batchSize[1];
      if (seen > frames) break;
    }
    if (seen !== frames)
      throw new InputError(`${where}: the dataset's "frames" is ${frames}, but its batches hold another number.`);

    state.addField<"updates">("updates", this, "updates");
    state.addArray("draws", this.replay.holdings.streams.state);
    state.addFeatures(this.features);
    this.scaler.addTo(state);
  }

  get learningRate(): number {
    return valueAt(this.settings.learningRate, this.updates);
  }

  bind(): Transitions {
    const { where, replay, features, scaler } = this;
    return bindTransitions(where, { replay, features, scaler }, this.settings.batchSize, () => this.updates++);
  }

  repeat(steps: number, learn: () => void): void {
    if (!Number.isInteger(steps) || steps < 1)
      throw new InputError(`${this.where}: update takes a number of gradient steps, but got ${show(steps)}.`);
    for (let step = 0; step < steps; step++) learn();
  }
}

const MASK = "action_mask";

function checkDataset(where: string, dataset: unknown): void {
  const { observationSpec, actionSpec, frames, batches } = Object(dataset) as Partial<Dataset>;
  const isCounted = count.safeParse(frames).success && Symbol.iterator in Object(batches);
  if (isSpec(observationSpec) && isSpec(actionSpec) && isCounted) return;
  throw new InputError(
    `${where}.create: expected a dataset, from openDataset or as { observationSpec, actionSpec, frames, batches }, ` +
      `but got ${show(dataset)}.`,
  );
}
