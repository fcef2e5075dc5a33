// Who the agents of an environment are, and under which keys their entries are stacked.
import * as z from "zod";
import { InputError } from "../../checks/errors.js";
import { show, suggest } from "../../checks/words.js";
import type { Spec } from "../../specs/composite.js";
import type { Key } from "../../tensordict/key.js";

/** What one agent sees and does. */
export interface AgentSpecs {
  readonly observation: Spec;
  readonly action: Spec;
}

/** Agents whose entries are stacked as [numEnvs, agents, ...] under one key. */
export interface Group {
  readonly name: string;
  readonly agents: readonly string[];
}

/** "by-name" puts `red_0` and `red_1` into `red`, "all-in-one" puts all into `agents`, and "one-each" stacks none. */
export type GroupMap = "by-name" | "all-in-one" | "one-each" | Readonly<Record<string, readonly string[]>>;

export interface AgentOptions {
  /** By default "by-name", or "one-each" in a turn-based game. */
  groupMap?: GroupMap;
  /** Whether an episode ends with its first agent or with its last. By default "all". */
  doneOn?: "any" | "all";
}

export const agentOptionsShape = {
  groupMap: z
    .union([z.enum(["by-name", "all-in-one", "one-each"]), z.record(z.string(), z.array(z.string()).min(1))], {
      error: 'must be "by-name", "all-in-one", "one-each", or the agents of each group, as in { red: ["a", "b"] }',
    })
    .optional(),
  doneOn: z.enum(["any", "all"]).optional(),
};

/** Keys that the root of a transition has, or may get. */
const TAKEN = "observation action reward terminated truncated done info state next collector pixels _reset _step";

export function resolveGroups(where: string, agents: readonly string[], map: GroupMap): Group[] {
  const groups = typeof map === "string" ? groupBy(agents, NAMERS[map]) : listed(where, agents, map);
  const clash = groups.find(({ name }) => name === "" || TAKEN.split(" ").includes(name));
  if (!clash) return groups;
  throw new InputError(
    `${where}: a group cannot be named ${show(clash.name)}, which is a key of every transition. Give a "groupMap".`,
  );
}

const NAMERS = {
  "by-name": (agent: string) => agent.replace(/(?<=.)_\d+$/, ""),
  "all-in-one": () => "agents",
  "one-each": (agent: string) => agent,
};

function groupBy(agents: readonly string[], nameOf: (agent: string) => string): Group[] {
  const names = [...new Set(agents.map(nameOf))];
  return names.map((name) => ({ name, agents: agents.filter((agent) => nameOf(agent) === name) }));
}

function listed(where: string, agents: readonly string[], map: Exclude<GroupMap, string>): Group[] {
  const named = Object.values(map).flat();
  const stranger = named.find((agent) => !agents.includes(agent));
  if (stranger !== undefined)
    throw new InputError(
      `${where}: "groupMap" names the unknown agent ${show(stranger)}. ${suggest(stranger, agents)}`,
    );
  for (const agent of agents) {
    const times = named.filter((other) => other === agent).length;
    if (times !== 1)
      throw new InputError(`${where}: "groupMap" must name each agent once, but names ${show(agent)} ${times} times.`);
  }
  return Object.entries(map).map(([name, members]) => ({ name, agents: [...members] }));
}

/**
 * The groups of a TensorDict or a spec, by its form alone: the entries that have an `action` or, among outputs, a
 * `mask` beside an observation or end flags.
 */
export function groupNamesIn(holder: { has(key: Key): boolean }, names: readonly string[]): string[] {
  const isGroup = (name: string): boolean =>
    holder.has([name, "action"]) ||
    (holder.has([name, "mask"]) && (holder.has([name, "done"]) || holder.has([name, "observation"])));
  return names.filter((name) => !["observation", "action", "info", "state", "next"].includes(name) && isGroup(name));
}
