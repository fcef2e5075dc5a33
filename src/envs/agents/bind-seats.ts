import { CompositeSpec } from "../../specs/composite.js";
import type { TypedArray } from "../../tensordict/dtype.js";
import { zeros } from "../../tensordict/tensor.js";
import { TensorDict } from "../../tensordict/tensordict.js";
import { CopyPicker } from "../copies.js";
import type { Act, PolicyContext } from "../policy-context.js";
import { AgentRows } from "./rows.js";

/**
 * Lets each agent act as if it were alone: `bind` gets a context with that agent's rows, [numEnvs, ...], and the keys
 * that it adds are stacked into the group. Agents draw from their copy's stream in turn.
 */
export function bindSeats(
  context: PolicyContext,
  bind: (seat: PolicyContext, agent: string, group: string) => Act,
): Act {
  const { td, groups } = context;
  const [numEnvs] = td.batchSize;
  const results: TypedArray[] = [];
  const seats = groups.flatMap(({ name, agents, action }) =>
    agents.map((agent, index) => {
      const group = td.get<TensorDict>([name]);
      const seen = new TensorDict({}, [numEnvs]);
      for (const [path, { shape, dtype }] of group.select(...SEEN.filter((key) => group.has(key))).leaves())
        seen.set(path, zeros([numEnvs, ...shape.slice(2)], dtype));
      const own = seen.exclude().update(new CompositeSpec({ action }).zero([numEnvs]));
      const where = `${context.where}, agent ${agent}`;
      const seat = { ...context, where, td: own, actionSpec: action, groups: [], state: context.state.of(agent) };
      const act = bind(seat, agent, name);
      const chosen = own.exclude(...SEEN);
      for (const [path, { shape, dtype }] of chosen.leaves()) {
        if (!group.has(path)) group.set(path, zeros([numEnvs, agents.length, ...shape.slice(1)], dtype));
        if (!results.includes(group.get(path).data)) results.push(group.get(path).data);
      }
      const acts = seen.get("mask", "bool").data;
      return { act, acts, inputs: new AgentRows(seen, group, index), outputs: new AgentRows(chosen, group, index) };
    }),
  );
  const picker = new CopyPicker();
  return (copies) => {
    // What an agent that does not act shows must not depend on earlier steps, which a snapshot does not hold.
    for (const data of results) {
      const size = data.length / numEnvs;
      if (copies.length === numEnvs) data.fill(0);
      else for (const i of copies) data.fill(0, i * size, (i + 1) * size);
    }
    for (const { act, acts, inputs, outputs } of seats) {
      inputs.fromGroup(copies);
      const acting = picker.pick(copies, acts);
      if (acting.length === 0) continue;
      act(acting);
      outputs.toGroup(acting);
    }
  };
}

const SEEN = ["observation", "action_mask", "mask"];
