import { suggest } from "../../checks/words.js";
import { plainReader } from "../../specs/plain.js";
import { type Entry, isPlainObject } from "../../tensordict/tensordict.js";
import type { Core } from "../core.js";
import { type Cursor, REMEDIES, type Scribe } from "../scribe.js";

interface AgentRules {
  observe(state: unknown, agent: string, context: unknown): unknown;
  actionMask?(state: unknown, agent: string, context: unknown): unknown;
  turn?(state: unknown, context: unknown): unknown;
  globalState?(state: unknown, context: unknown): unknown;
}

const AGENT_REMEDIES = new Map([
  ...REMEDIES,
  ["reward", 'Return "rewards": one number for all, or one for each name.'],
]);

/** The scribe of an environment with several agents. */
export function agentScribe(rules: AgentRules, { port, table }: Core, cursor: Cursor): Scribe {
  const seats = (table?.seats ?? []).map(({ name, spec, td, buffers }) => ({
    ...buffers,
    name,
    read: plainReader(td.get<Entry>("action")),
    writeObservation: cursor.writer(spec, td, "observation", "observe", name),
    writeMask: rules.actionMask && cursor.writer(spec, td, "action_mask", "actionMask", name),
  }));
  const byName = new Map(seats.map((seat) => [seat.name, seat]));
  const [writeState, writeInfo] = [
    cursor.writer(port.outputSpec, port.output, "state", "globalState"),
    cursor.writer(port.outputSpec, port.output, "info", "step"),
  ];
  const known = ["rewards", "terminated", "truncated", ...(writeInfo ? ["info"] : [])];

  function seatOf(name: unknown): (typeof seats)[number] {
    const seat = byName.get(name as string);
    if (seat) return seat;
    throw cursor.fault("must name agents", name, suggest(String(name), [...byName.keys()]));
  }

  function acceptRewards(copy: number, rewards: unknown): void {
    const pairs = isPlainObject(rewards) ? Object.entries(rewards) : seats.map(({ name }) => [name, rewards] as const);
    for (const [name, reward] of pairs) {
      if (typeof reward !== "number")
        throw cursor.fault('must give "rewards" as a number, or numbers by name', rewards);
      seatOf(name).reward[copy] = reward;
    }
  }

  function acceptFlags(copy: number, key: "terminated" | "truncated", given: unknown): void {
    if (!isPlainObject(given)) port.signals[key][copy] = cursor.flag(key, given);
    else {
      for (const [name, flag] of Object.entries(given)) {
        const seat = seatOf(name);
        if (!seat.done[copy]) seat[key][copy] = cursor.flag(key, flag);
      }
    }
  }

  const isLive = (seat: (typeof seats)[number], copy: number): boolean =>
    !(seat.terminated[copy] | seat.truncated[copy]);

  function showTurn(copy: number, turn: unknown): void {
    const acting = (Array.isArray(turn) ? (turn as unknown[]) : [turn]).map(seatOf);
    for (const seat of seats) seat.mask[copy] = Number(acting.includes(seat));
    if (acting.length > 0 && !acting.some((seat) => isLive(seat, copy)))
      throw cursor.fault("must give the turn to an agent that has not ended", turn, "Skip those that have.");
  }

  return {
    action: (copy) =>
      Object.fromEntries(seats.flatMap(({ name, mask, read }) => (mask[copy] ? [[name, read(copy)]] : []))),
    accept(copy, given) {
      const { rewards = 0, terminated, truncated, info } = cursor.checkKeys(given, known, AGENT_REMEDIES);
      acceptRewards(copy, rewards);
      acceptFlags(copy, "terminated", terminated);
      acceptFlags(copy, "truncated", truncated);
      writeInfo?.(copy, info);
    },
    show(copy, state, context) {
      const { terminated, truncated } = port.signals;
      const goesOn = !(terminated[copy] | truncated[copy]) && seats.some((seat) => isLive(seat, copy));
      cursor.rule = "turn";
      if (rules.turn && goesOn) showTurn(copy, rules.turn(state, context));
      for (const seat of seats) {
        // An agent is asked for its last observation as it ends, and never after.
        if (seat.done[copy]) continue;
        cursor.rule = "observe";
        seat.writeObservation?.(copy, rules.observe(state, seat.name, context));
        cursor.rule = "actionMask";
        seat.writeMask?.(copy, rules.actionMask?.(state, seat.name, context));
      }
      cursor.rule = "globalState";
      writeState?.(copy, rules.globalState?.(state, context));
    },
  };
}
