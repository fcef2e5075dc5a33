import { InputError } from "../checks/errors.js";
import { maskSpecOf } from "../specs/choice.js";
import { CompositeSpec, leavesOf } from "../specs/composite.js";
import { ARRAY_TYPES } from "../tensordict/dtype.js";
import { type AgentOptions, type Group, resolveGroups } from "./agents/groups.js";
import { groupSpecs } from "./agents/layout.js";
import { type AnyDescription, type EnvDescription, type MultiAgentDescription, hasAgents } from "./description.js";
import { type Port, SIGNAL_SPECS } from "./stage.js";

const MAX_STEP_BYTES = 2 ** 31;

interface Form {
  readonly inputSpec: CompositeSpec;
  readonly outputSpec: CompositeSpec;
  readonly groups?: readonly Group[];
}

/** The buffers of an environment before any transform. */
export function createPort(description: AnyDescription, numEnvs: number, options: AgentOptions): Port {
  const form = hasAgents(description) ? formOfGroups(description, options) : formOfOne(description, options);
  return allocate(description.id, numEnvs, form);
}

function formOfOne({ id, observation, action, masked, info }: EnvDescription, options: AgentOptions): Form {
  const stray = (["groupMap", "doneOn"] as const).find((name) => options[name] !== undefined);
  if (stray) throw new InputError(`${id}: "${stray}" is for several agents, but it has one. Leave it out.`);
  const mask = masked ? maskSpecOf(action) : undefined;
  if (masked && !mask) {
    throw new InputError(
      `${id}: an action mask needs a spec.discrete action (or oneHot, or multiDiscrete), but the action is a ${action.kind}.`,
    );
  }
  const outputs = { observation, ...SIGNAL_SPECS, ...(info && { info }), ...(mask && { action_mask: mask }) };
  return { inputSpec: new CompositeSpec({ action }), outputSpec: new CompositeSpec(outputs) };
}

function formOfGroups(description: MultiAgentDescription, options: AgentOptions): Form {
  const { id, agents, state, info, turnBased } = description;
  const map = options.groupMap ?? description.groupMap ?? (turnBased ? "one-each" : "by-name");
  const groups = resolveGroups(id, Object.keys(agents), map);
  const { inputs, outputs } = groupSpecs(id, description, groups);
  const outputSpec = new CompositeSpec({ ...outputs, ...(state && { state }), ...SIGNAL_SPECS, ...(info && { info }) });
  return { inputSpec: new CompositeSpec(inputs), outputSpec, groups };
}

function allocate(id: string, numEnvs: number, { inputSpec, outputSpec, groups }: Form): Port {
  const leaves = [...leavesOf(inputSpec), ...leavesOf(outputSpec)];
  const bytes = leaves.reduce((sum, [, leaf]) => sum + leaf.size * ARRAY_TYPES[leaf.dtype].BYTES_PER_ELEMENT, 0);
  if (bytes * numEnvs > MAX_STEP_BYTES) {
    const most = Math.floor(MAX_STEP_BYTES / bytes);
    throw new InputError(
      `${id}: one step of ${numEnvs} copies would take over 2 GiB. Use at most ${most} for numEnvs.`,
    );
  }
  const output = outputSpec.zero([numEnvs]);
  const signals = {
    reward: output.get("reward", "float32").data,
    terminated: output.get("terminated", "bool").data,
    truncated: output.get("truncated", "bool").data,
    done: output.get("done", "bool").data,
  };
  return { numEnvs, inputSpec, input: inputSpec.zero([numEnvs]), outputSpec, output, signals, groups };
}
