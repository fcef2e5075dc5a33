import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import { ChoiceSpec, maskSpecOf, pickAllowed } from "../specs/choice.js";
import { type Spec, leavesOf } from "../specs/composite.js";
import { DiscreteSpec } from "../specs/discrete.js";
import { spec } from "../specs/spec.js";
import { formatKey } from "../tensordict/key.js";
import { describe } from "../tensordict/tensor.js";
import { TensorDict } from "../tensordict/tensordict.js";
import { bindSeats } from "./agents/bind-seats.js";
import { viewGroups } from "./agents/layout.js";
import { inFours } from "./copies.js";
import type { Act, PolicyContext } from "./policy-context.js";
import { PolicyState } from "./policy-state.js";
import { type Port, visible } from "./stage.js";

export type { Act, PolicyContext };

/** A policy that finds its buffers once, and then acts without allocating. */
export interface PolicyModule {
  /** A number that changes whenever the weights do. Collectors count policy versions by it. */
  readonly revision?: number;
  bind(context: PolicyContext): Act;
}

/** A policy that sets `action` on a TensorDict, which is its own to keep. Other keys that it sets are recorded too. */
export type PolicyFunction = (td: TensorDict, context: Pick<PolicyContext, "greedy">) => unknown;

export type Policy = PolicyModule | PolicyFunction;

/** Binds any policy to a port. `td` holds what a transition records besides `next`. */
export function bindPolicy(
  policy: Policy | undefined,
  port: Port,
  options: Pick<PolicyContext, "where" | "random" | "greedy"> & { state?: PolicyState },
): { td: TensorDict; act: Act } {
  const td = visible(port);
  for (const [path, leaf] of port.input.leaves()) td.set(path, leaf);
  const context = {
    ...options,
    state: options.state ?? new PolicyState(port.numEnvs),
    td,
    actionSpec: actionSpecOf(port),
    groups: viewGroups(options.where, port),
  };
  if (policy === undefined) return { td, act: port.groups ? bindSeats(context, actAtRandom) : actAtRandom(context) };
  if (typeof policy === "function") return { td, act: actByFunction(policy, port, context) };
  if (typeof (policy as Partial<PolicyModule> | null)?.bind === "function") return { td, act: policy.bind(context) };
  throw new InputError(
    `${options.where}: a policy is a module such as agent.policy, or a function that sets "action", but got ${show(policy)}.`,
  );
}

/** The spec of `action` or, with several agents, that of each group's `action` under the group's name. */
export function actionSpecOf({ groups, inputSpec }: Port): Spec {
  if (!groups) return inputSpec.get("action");
  return spec.composite(
    Object.fromEntries(groups.map(({ name }) => [name, spec.composite({ action: inputSpec.get([name, "action"]) })])),
  );
}

/** The part of a port that a policy function meets. */
type Desk = Pick<Port, "numEnvs" | "input" | "inputSpec" | "output" | "groups">;

/** Copies what a step reads from `td` into the port, once all of it has the right dtypes and shapes. */
export function loadInputs(td: TensorDict, port: Desk, where: string): void {
  const moves = leavesOf(port.inputSpec).map(([path, spec]) => {
    // State that a policy does not hand on under `next` stays as it is.
    const fallback = path[0] === "next" && port.output.has(path.slice(1)) ? port.output.get(path.slice(1)) : undefined;
    const isAction = path[port.groups ? 1 : 0] === "action";
    const given = td.has(path) ? td.get(path) : isAction ? undefined : (fallback ?? port.input.get(path));
    return { from: spec.checkLayout(given, { where, path, batchSize: [port.numEnvs] }), to: port.input.get(path) };
  });
  for (const { from, to } of moves) to.data.set(from.data);
}

/** The `action_mask` of `td` for `n` choices, if it has one. */
export function maskOf(td: TensorDict, n: number, where: string): Uint8Array | undefined {
  if (!td.has("action_mask")) return undefined;
  const place = { where, path: ["action_mask"], batchSize: td.batchSize };
  return spec.box({ dtype: "bool", shape: [n] }).checkLayout(td.get("action_mask"), place).data;
}

/** The error for a copy whose mask leaves no choice. */
export function noChoice(where: string, copy: number): InputError {
  return new InputError(`${where}: "action_mask" allows copy ${copy} no action. Allow one, or end the episode there.`);
}

/** Uniform actions, within `action_mask`. */
export function actAtRandom({ where, td, actionSpec, random }: PolicyContext): Act {
  const maskSpec = maskSpecOf(actionSpec);
  const mask = maskSpec && maskOf(td, maskSpec.size, where);
  if (actionSpec instanceof DiscreteSpec) {
    const { n } = actionSpec;
    const action = td.get("action", "int32").data;
    if (!mask) {
      return (copies) => {
        const fours = inFours(copies);
        random.fillIntegers(fours, n, action);
        for (let k = fours; k < copies.length; k++) action[copies[k]] = random.integer(copies[k], n);
      };
    }
    return (copies) => {
      for (const i of copies)
        if ((action[i] = pickAllowed(mask, i * n, n, random.next(i))) < 0) throw noChoice(where, i);
    };
  }
  let copy = 0;
  const rng = (): number => random.next(copy);
  const leaves = leavesOf(actionSpec, ["action"]).map(([path, spec]) => ({ spec, data: td.get(path).data }));
  return (copies) => {
    for (const { spec, data } of leaves) {
      for (copy of copies) {
        if (!mask || !(spec instanceof ChoiceSpec)) spec.draw(data, copy * spec.size, rng);
        else if (!spec.drawAllowed(data, copy * spec.size, rng, mask, copy)) throw noChoice(where, copy);
      }
    }
  };
}

export function actByFunction(policy: PolicyFunction, port: Desk, { where, td, greedy }: PolicyContext): Act {
  const shown = visible(port);
  const known = td.leaves().map(([path]) => path);
  let extras: TensorDict | undefined;
  return () => {
    const given = shown.clone();
    const returned = policy(given, { greedy });
    if (returned instanceof Promise) {
      throw new InputError(`${where}: the policy returned a promise, but stepping is synchronous. Remove its "async".`);
    }
    const result = returned instanceof TensorDict ? returned : given;
    loadInputs(result, port, where);
    const added = result.exclude(...known);
    if (!extras) {
      extras = added.clone();
      for (const [path, leaf] of extras.leaves()) td.set(path, leaf);
    }
    copyExtras(added, extras, where);
  };
}

/** A batch has one tensor for each key, so a policy must set the same ones at every step. */
function copyExtras(from: TensorDict, to: TensorDict, where: string): void {
  const layout = (dict: TensorDict): string =>
    dict
      .leaves()
      .map(([path, leaf]) => `${formatKey(path)} (${describe(leaf)})`)
      .sort()
      .join(", ") || "nothing";
  if (layout(from) !== layout(to)) {
    throw new InputError(
      `${where}: besides the action, the policy set ${layout(to)} at its first step, but now ${layout(from)}. ` +
        "Set the same keys at every step.",
    );
  }
  for (const [path, leaf] of from.leaves()) to.get(path).data.set(leaf.data);
}
