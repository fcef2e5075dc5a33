import { InputError } from "../../checks/errors.js";
import { BoxSpec } from "../../specs/box.js";
import { CompositeSpec, type Spec } from "../../specs/composite.js";
import { sameShape } from "../../tensordict/shape.js";
import type { Copies } from "../copies.js";
import type { EnvDescription, EnvOptions } from "../description.js";
import { Env } from "../env.js";
import type { Params } from "../params.js";
import { rowsOf } from "./separable-env.js";

const KEYS = ["achieved_goal", "desired_goal", "observation"] as const;

/** The observation of a {@link GoalEnv}. */
export type GoalSpec = CompositeSpec<Record<(typeof KEYS)[number], BoxSpec<"float32">>>;

/**
 * An environment whose reward and ends follow from an achieved and a desired goal. Those are public functions that
 * change nothing, so stored steps can be judged again for another goal.
 */
export abstract class GoalEnv<A extends Spec = Spec, P = Params> extends Env<GoalSpec, A, P> {
  private readonly achieved: Float32Array[];
  private readonly desired: Float32Array[];

  constructor(description: EnvDescription<GoalSpec, A, P>, options?: EnvOptions<P>) {
    super(description, options);
    if (!isGoalSpec(description.observation)) {
      throw new InputError(
        `${this.id}: the observation must be three float32 boxes, "observation" and "achieved_goal" and "desired_goal", ` +
          `the goals of one shape, but is a ${String(description.observation)}.`,
      );
    }
    this.achieved = rowsOf(this.buffers.observation.achieved_goal, this.numEnvs);
    this.desired = rowsOf(this.buffers.observation.desired_goal, this.numEnvs);
  }

  /** Applies the action of each of `copies`, and writes its observation. */
  protected abstract computeObservations(copies: Copies): void;

  abstract computeReward(achievedGoal: ArrayLike<number>, desiredGoal: ArrayLike<number>): number;

  abstract computeTerminated(achievedGoal: ArrayLike<number>, desiredGoal: ArrayLike<number>): boolean;

  /** By default, only the time limit cuts an episode short. */
  computeTruncated?(achievedGoal: ArrayLike<number>, desiredGoal: ArrayLike<number>): boolean;

  protected stepCopies(copies: Copies): void {
    const { achieved, desired } = this;
    const { reward, terminated, truncated } = this.buffers;
    this.computeObservations(copies);
    for (const i of copies) {
      reward[i] = this.computeReward(achieved[i], desired[i]);
      terminated[i] = Number(this.computeTerminated(achieved[i], desired[i]));
      truncated[i] = Number(this.computeTruncated?.(achieved[i], desired[i]) ?? false);
    }
  }
}

function isGoalSpec(spec: Spec): boolean {
  if (!(spec instanceof CompositeSpec) || Object.keys(spec.fields).toSorted().join() !== KEYS.join()) return false;
  const boxes = KEYS.map((key) => spec.get(key)).filter(
    (part): part is BoxSpec => part instanceof BoxSpec && part.dtype === "float32",
  );
  return boxes.length === KEYS.length && sameShape(boxes[0].shape, boxes[1].shape);
}
