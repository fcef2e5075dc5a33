/** A time step's place in its episode, numbered as dm_env does. */
export const StepType = { FIRST: 0, MID: 1, LAST: 2 } as const;
export type StepType = (typeof StepType)[keyof typeof StepType];

/** What a reset or a step gives in dm_env's interface. */
export class TimeStep<T = unknown> {
  /**
   * @param reward - Null on a first step, as is `discount`.
   * @param info - What dm_env has no place for: `action_mask`, the keys of transforms, and the environment's `info`.
   */
  constructor(
    readonly stepType: StepType,
    readonly reward: number | null,
    readonly discount: number | null,
    readonly observation: T,
    readonly info: Record<string, unknown> = {},
  ) {}

  first(): boolean {
    return this.stepType === StepType.FIRST;
  }

  mid(): boolean {
    return this.stepType === StepType.MID;
  }

  last(): boolean {
    return this.stepType === StepType.LAST;
  }
}
