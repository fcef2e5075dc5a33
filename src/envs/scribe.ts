// Between the plain values of a definition's rules and the engine's buffers.
import { InputError, LockstepError } from "../checks/errors.js";
import { messageWithPlace } from "../checks/stack-frames.js";
import { show, suggest } from "../checks/words.js";
import type { CompositeSpec } from "../specs/composite.js";
import { type PlainWriter, plainReader, plainWriter } from "../specs/plain.js";
import { isList } from "../tensordict/tensor.js";
import type { Entry, TensorDict } from "../tensordict/tensordict.js";
import type { Core } from "./core.js";

/** The rule of a definition that is running, and its copy. */
export class Cursor {
  copy = 0;
  rule = "";

  constructor(private readonly core: Core) {}

  /** The copy's number in the whole batch. */
  get number(): number {
    return this.core.firstCopy + this.copy;
  }

  fault(expected: string, got: unknown, remedy = ""): InputError {
    return new InputError(
      `${this.core.id}: ${this.rule}() ${expected}, but copy ${this.number} has ${show(got)}. ${remedy}`.trimEnd(),
    );
  }

  /** What was thrown in the rule, as an error that says where. */
  blame(error: unknown): LockstepError {
    if (error instanceof LockstepError) return error;
    const message = `${this.core.id}: ${this.rule}() threw for copy ${this.number}: ${messageWithPlace(error)}`;
    return new LockstepError(message, { cause: error });
  }

  /** Returns what `step` gave, if it is an object with no keys but `known`. */
  checkKeys(result: unknown, known: readonly string[], remedies: ReadonlyMap<string, string>): Record<string, unknown> {
    if (typeof result !== "object" || result === null || isList(result)) {
      const expected = `must return { ${known[0]}, terminated }`;
      throw this.fault(expected, result, "Change the state in place, and return that object.");
    }
    for (const key in result) {
      if (known.includes(key)) continue;
      const remedy = remedies.get(key) ?? suggest(key, known);
      throw new InputError(
        `${this.core.id}: step() returned the unknown key ${show(key)} for copy ${this.number}. ${remedy}`,
      );
    }
    return result as Record<string, unknown>;
  }

  flag(name: string, value: unknown): number {
    if (value === undefined || typeof value === "boolean" || value === 0 || value === 1) return value ? 1 : 0;
    throw this.fault(`must give "${name}" as true or false`, value);
  }

  /** The writer of what `rule` gives for `key`, if `td` has that. */
  writer(spec: CompositeSpec, td: TensorDict, key: string, rule: string, agent?: string): PlainWriter | undefined {
    const { id, firstCopy } = this.core;
    const origin = `${id}: ${rule}()${agent === undefined ? "" : ` for ${show(agent)}`}`;
    return td.has(key) ? plainWriter(spec.get(key), td.get<Entry>(key), origin, [key], firstCopy) : undefined;
  }
}

export interface Scribe {
  /** What `step` is given. */
  action(copy: number): unknown;
  /** Takes what `step` gave. */
  accept(copy: number, result: unknown): void;
  /** Writes all that follows from the state. */
  show(copy: number, state: unknown, context: unknown): void;
}

export const REMEDIES = new Map([
  ["done", 'Return "terminated" if the task has ended, or "truncated" if the episode is cut short.'],
  ["state", "Change the state in place."],
  ["observation", "observe(state) gives the observation."],
  ["info", 'Give the definition its spec: "info: spec.composite({ ... })".'],
]);

interface SoloRules {
  observe(state: unknown, context: unknown): unknown;
  actionMask?(state: unknown, context: unknown): unknown;
}

/** The scribe of an environment with one agent. */
export function soloScribe(rules: SoloRules, { port }: Core, cursor: Cursor): Scribe {
  const { input, output, outputSpec } = port;
  const { reward, terminated, truncated } = port.signals;
  const observation = cursor.writer(outputSpec, output, "observation", "observe");
  const mask = cursor.writer(outputSpec, output, "action_mask", "actionMask");
  const info = cursor.writer(outputSpec, output, "info", "step");
  const known = ["reward", "terminated", "truncated", ...(info ? ["info"] : [])];
  return {
    action: plainReader(input.get<Entry>("action")),
    accept(copy, given) {
      const result = cursor.checkKeys(given, known, REMEDIES);
      if (typeof result.reward !== "number")
        throw cursor.fault('must give "reward" as a number', result.reward, "Give 0 for none.");
      terminated[copy] = cursor.flag("terminated", result.terminated);
      truncated[copy] = cursor.flag("truncated", result.truncated);
      reward[copy] = result.reward;
      info?.(copy, result.info);
    },
    show(copy, state, context) {
      cursor.rule = "observe";
      observation?.(copy, rules.observe(state, context));
      cursor.rule = "actionMask";
      mask?.(copy, rules.actionMask?.(state, context));
    },
  };
}
