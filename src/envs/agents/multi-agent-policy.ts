import { InputError } from "../../checks/errors.js";
import { quoteAll, show, suggest } from "../../checks/words.js";
import { CompositeSpec } from "../../specs/composite.js";
import { isPlainObject } from "../../tensordict/tensordict.js";
import {
  type Act,
  type Policy,
  type PolicyContext,
  type PolicyFunction,
  type PolicyModule,
  actAtRandom,
  actByFunction,
} from "../policy.js";
import { bindSeats } from "./bind-seats.js";

const WHERE = "MultiAgentPolicy";

/** A policy for each agent. Each sees its own `observation` and `action_mask`, as if the agent were alone. */
export class MultiAgentPolicy<P extends Policy | "random" = Policy | "random"> implements PolicyModule {
  /** @param members - By the name of an agent or of its group. The agent's own goes first. */
  constructor(readonly members: Readonly<Record<string, P>>) {
    const given: unknown = members;
    if (!isPlainObject(given))
      throw new InputError(`${WHERE}: expected policies by name, as in { player_1: policy }, but got ${show(given)}.`);
    for (const [name, member] of Object.entries(given)) {
      if (member === "random" || typeof (member as Partial<PolicyModule> | undefined)?.bind === "function") continue;
      throw new InputError(`${WHERE}: ${show(name)} must be a policy or "random", but is ${show(member)}.`);
    }
  }

  get revision(): number {
    const modules = [...new Set<unknown>(Object.values(this.members))] as Partial<PolicyModule>[];
    return modules.reduce((sum, { revision = 0 }) => sum + revision, 0);
  }

  /** The policy of an agent, which may be that of its group. */
  of(agent: string, group = agent): P {
    const name = [agent, group].find((key) => Object.hasOwn(this.members, key));
    if (name !== undefined) return this.members[name];
    throw new InputError(
      `${WHERE}: it has no policy for ${show(agent)}, but only for ${quoteAll(Object.keys(this.members))}.`,
    );
  }

  bind(context: PolicyContext): Act {
    const { where, groups } = context;
    if (groups.length === 0) throw new InputError(`${where} has one agent. Give it one policy, as policy.of(name) is.`);
    const known = groups.flatMap(({ name, agents }) => [name, ...agents]);
    const stranger = Object.keys(this.members).find((name) => !known.includes(name));
    if (stranger !== undefined)
      throw new InputError(`${where} has no agent or group ${show(stranger)}. ${suggest(stranger, known)}`);
    return bindSeats(context, (seat, agent, group) => {
      const member: Policy | "random" = this.of(agent, group);
      if (member === "random") return actAtRandom(seat);
      return typeof member === "function" ? actAlone(member, seat) : member.bind(seat);
    });
  }
}

function actAlone(policy: PolicyFunction, seat: PolicyContext): Act {
  const { td, actionSpec } = seat;
  const inputSpec = new CompositeSpec({ action: actionSpec });
  const port = { numEnvs: td.batchSize[0], input: td.select("action"), inputSpec, output: td.exclude("action") };
  return actByFunction(policy, port, seat);
}
