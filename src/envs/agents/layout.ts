import { InputError } from "../../checks/errors.js";
import { maskSpecOf } from "../../specs/choice.js";
import { CompositeSpec, type Spec } from "../../specs/composite.js";
import type { LeafSpec } from "../../specs/leaf.js";
import type { MultiAgentDescription } from "../description.js";
import { type Port, SIGNAL_SPECS } from "../stage.js";
import type { AgentSpecs, Group } from "./groups.js";
import { padSpecs, rowSpecOf, stackSpec } from "./stacking.js";

/** The specs of the groups' entries in a port. */
export function groupSpecs(
  where: string,
  { agents, masked, agentInfo }: MultiAgentDescription,
  groups: readonly Group[],
): Record<"inputs" | "outputs", Record<string, Spec>> {
  const [inputs, outputs]: [string, Spec][][] = [[], []];
  for (const { name, agents: members } of groups) {
    const padded = (key: keyof AgentSpecs): Spec =>
      padSpecs(where, [key], new Map(members.map((agent) => [agent, agents[agent][key]])));
    const action = padded("action");
    const mask = maskSpecOf(action);
    // A mask closes the choices that an agent has only by padding.
    const isPadded = members.some((agent) => maskSpecOf(agents[agent].action)?.size !== mask?.size);
    const shown = agentOutputSpec(padded("observation"), masked || isPadded ? mask : undefined, agentInfo);
    inputs.push([name, stackSpec(new CompositeSpec({ action }), members.length)]);
    outputs.push([name, stackSpec(shown, members.length)]);
  }
  if (masked && !Object.values(agents).some(({ action }) => maskSpecOf(action)))
    throw new InputError(
      `${where}: an action mask needs an agent whose action is discrete, one-hot or multi-discrete.`,
    );
  return { inputs: Object.fromEntries(inputs), outputs: Object.fromEntries(outputs) };
}

/** All that a step says about one agent. `mask` tells whether it acts at the next. */
export function agentOutputSpec(observation: Spec, actionMask?: LeafSpec, info?: CompositeSpec): CompositeSpec {
  const optional = { ...(actionMask && { action_mask: actionMask }), ...(info && { info }) };
  return new CompositeSpec({ observation, mask: SIGNAL_SPECS.done, ...SIGNAL_SPECS, ...optional });
}

/** A group, with the specs of one agent's rows in it. */
export interface GroupView extends Group, AgentSpecs {}

/** The groups of a port as its transforms leave them. */
export function viewGroups(where: string, { groups = [], inputSpec, outputSpec }: Port): GroupView[] {
  return groups.map(({ name, agents }) => {
    const rowOf = (specs: CompositeSpec, key: string): Spec =>
      rowSpecOf(where, [name, key], specs.get([name, key]), agents.length);
    return { name, agents, observation: rowOf(outputSpec, "observation"), action: rowOf(inputSpec, "action") };
  });
}
