import * as z from "zod";
import type { Agent } from "../agents/agent.js";
import type { NetworkPolicy } from "../agents/network-policy.js";
import { parseOptions } from "../checks/options.js";
import type { Evaluation } from "../collectors/evaluate.js";
import type { Row } from "./logs/table.js";
import type { EndedBy } from "./outcome.js";

/** Where a run stands. */
export interface TrainProgress {
  steps: number;
  totalSteps: number;
  /** Spent collecting and updating. */
  seconds: number;
  /** The mean of about the last 100 training episodes, or NaN before the first ends. */
  recentReturn: number;
  /** Ends the training before the next batch. The run is saved and evaluated as at its last step. */
  stop: () => void;
}

/** A promise that a hook returns is waited for. */
type Hook<Details> = (event: TrainProgress & Details) => unknown;

/** Ways to watch a run, and to stop it. */
export interface TrainHooks<P = NetworkPolicy> {
  /** Stops the run after the batch under way, as Ctrl-C does. All is saved, but nothing is evaluated. */
  signal?: AbortSignal;
  /** All input is accepted, and the run's folder is made. In a resumed run, `steps` is where it goes on. */
  onStart?: Hook<{ run: string; id: string; algo: string; numEnvs: number; agent: Agent<P, never> }>;
  onBatch?: Hook<unknown>;
  /** A row has been added to `metrics.csv`. */
  onLog?: Hook<{ row: Row }>;
  /** A periodic evaluation is over. If it is the best so far, `best/` has the policy. */
  onEvaluation?: Hook<{ evaluation: Evaluation; isBest: boolean }>;
  /** A checkpoint and the policy are saved. After the last, only the final evaluation remains. */
  onCheckpoint?: Hook<{ isLast: boolean }>;
  /** Something that the user should know, such as that the run cannot be resumed exactly. */
  onNotice?: (notice: string) => unknown;
  /** All files are written. A run that fails does not get here. */
  onEnd?: (result: TrainResult<P>) => unknown;
}

export interface TrainResult<P = NetworkPolicy> {
  /** The run's folder. */
  run: string;
  /** As the last step left it. */
  policy: P;
  steps: number;
  /** Spent collecting and updating. */
  seconds: number;
  stepsPerSecond: number;
  /** What did the policy's arithmetic. */
  kernels: string;
  endedBy: EndedBy;
  /** 100 greedy episodes on a separately seeded environment. Absent after the signal, or if one never ended. */
  evaluation?: Evaluation;
  /** The evaluation's mean return, or NaN if there is none. */
  meanReturn: number;
  /** The policy in `best/`, and its result on the episodes of `evaluation`, which had no part in picking it. */
  best?: { steps: number; evaluation?: Evaluation };
  /** All that `onNotice` was told. */
  notices: string[];
}

const hook = z.custom((value) => typeof value === "function", { error: "must be a function" }).optional();
const schema = z.strictObject({
  signal: z.instanceof(AbortSignal, { error: "must be an AbortSignal" }).optional(),
  onStart: hook,
  onBatch: hook,
  onLog: hook,
  onEvaluation: hook,
  onCheckpoint: hook,
  onNotice: hook,
  onEnd: hook,
} satisfies Record<keyof TrainHooks, z.ZodType>);

export function checkHooks(where: string, hooks: unknown): void {
  parseOptions(`${where}: the hooks`, schema, hooks);
}
