import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import type { LinearSchedule } from "../networks/schedule.js";
import { isPlainObject } from "../tensordict/tree.js";

/** A schedule that lasts a share of the run: by default all of it. */
export interface RunSchedule {
  start: number;
  end: number;
  fraction?: number;
}

/** An agent's options, in which any schedule may also be a {@link RunSchedule}. */
export type WithRunSchedules<Options> = {
  [K in keyof Options]: LinearSchedule extends Options[K] ? Options[K] | RunSchedule : Options[K];
};

const fractionSchema = z.looseObject({ fraction: z.number().positive().max(1).default(1) });

export const SCHEDULE_PARTS = ["start", "end", "steps", "fraction"];

/** Whether a value is written as a schedule is, though it may lack a part. */
export function isLinear(value: unknown): value is Partial<LinearSchedule & RunSchedule> {
  return isPlainObject(value) && SCHEDULE_PARTS.some((key) => key in value);
}

/** `over` with the parts that it lacks taken from `under`, where a number is a schedule that stays level. */
export function overlaySchedule(under: unknown, over: unknown): unknown {
  if (!isLinear(over)) return over;
  if (typeof under === "number") return { start: under, end: under, ...over };
  if (!isLinear(under) || ("start" in over && "end" in over)) return over;
  const { steps, fraction, ...ends } = under;
  const length = "steps" in over || "fraction" in over ? {} : { steps, fraction };
  const parts = Object.entries({ ...ends, ...length }).filter(([, value]) => value !== undefined);
  return { ...Object.fromEntries(parts), ...over };
}

/** A {@link RunSchedule} with its length in steps, in a run of `runSteps`. Any other value stays as it is. */
export function toAbsolute(name: string, value: unknown, runSteps: number): unknown {
  if (!isLinear(value)) return value;
  if (value.steps === undefined) {
    const { fraction, ...ends } = parseOptions(`train: ${name}`, fractionSchema, value);
    return { ...ends, steps: Math.max(1, Math.round(fraction * runSteps)) };
  }
  if (value.fraction === undefined) return value;
  throw new InputError(`train: the schedule of "${name}" has both "steps" and "fraction". Keep one.`);
}
