import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { count } from "../checks/options.js";
import { show } from "../checks/words.js";

/** Moves in a straight line from `start` to `end` over `steps` frames, and then stays. */
export interface LinearSchedule {
  start: number;
  end: number;
  steps: number;
}

/** A setting that may change with the number of frames that have been learnt from. */
export type Schedule = number | LinearSchedule | ((steps: number) => number);

/** The schema of a schedule whose values lie between 0 and `most`. */
export function schedule(most = Infinity): z.ZodType<Schedule, Schedule> {
  const value = z.number().min(0).max(Math.min(most, Number.MAX_VALUE));
  const range = most < Infinity ? `from 0 to ${most}` : "from 0";
  return z.union(
    [
      value,
      z.strictObject({ start: value, end: value, steps: count }),
      z.custom<(steps: number) => number>((given) => typeof given === "function"),
    ],
    { error: `must be a number ${range}, or a schedule of those: { start, end, steps }` },
  );
}

/** The value of a schedule after `steps` frames. */
export function valueAt(setting: Schedule, steps: number): number {
  if (typeof setting === "number") return setting;
  if (typeof setting === "object") {
    return steps >= setting.steps
      ? setting.end
      : setting.start + ((setting.end - setting.start) * steps) / setting.steps;
  }
  const value = setting(steps);
  if (Number.isFinite(value) && value >= 0) return value;
  throw new InputError(`A schedule must give a finite number from 0, but gave ${show(value)} for step ${steps}.`);
}
