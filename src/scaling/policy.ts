import * as z from "zod";
import { NetworkPolicy } from "../agents/network-policy.js";
import { saveHead } from "../agents/heads.js";
import { decodePolicy, encodePolicy } from "../agents/policy-format.js";
import { LEVELS_KEY } from "../agents/policy-weights.js";
import { InputError, LockstepError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { show } from "../checks/words.js";
import type { Env } from "../envs/env.js";
import type { Policy } from "../envs/policy.js";
import { decodeValue, encodeValue } from "../registry/json-values.js";
import { loadModule, loadPackage } from "../registry/load-file.js";
import { anchor, isPath } from "../registry/sources.js";
import { type TensorDict, isPlainObject } from "../tensordict/tensordict.js";
import type { PolicyPlan } from "./contract.js";
import { createExploration, explorationSchema, planExploration } from "./policy-exploration.js";

/** What a factory makes: any policy. An agent's, or one from `loadPolicy`, has `setWeights` already. */
export type WorkerPolicy = Policy & {
  /** Takes the learner's values before it acts with them. It must copy what it keeps. */
  setWeights?(values: TensorDict): void;
  /** Called when the worker is done with it. */
  dispose?(): void;
};

/** The default export of a policy's module. Each worker calls it with its own share of the environment. */
export type PolicyFactory<Options = unknown> = (env: Env, options: Options) => WorkerPolicy | Promise<WorkerPolicy>;

export interface PolicyFactorySource {
  /** A file or a package, whose default export is a {@link PolicyFactory}. */
  factory: string;
  /** Plain data, which may hold tensors and specs. */
  options?: unknown;
}

/** A policy that workers can have: an agent's, a factory's, or none for random actions. */
export type PolicySource = NetworkPolicy | PolicyFactorySource | undefined;

/** A worker's own policy. That of a "network" plan must have had `setWeights` before it explores. */
export interface Replica {
  readonly policy: Policy | undefined;
  setWeights(values: TensorDict): void;
  dispose(): void;
}

const moduleName = z.string({ error: 'must be a path such as "./policy.ts"' }).min(1);
const sourceSchema = z.strictObject({ factory: moduleName, options: z.unknown().optional() });

export const policyPlanSchema = z.discriminatedUnion("kind", [
  z.strictObject({ kind: z.literal("random") }),
  z.strictObject({
    kind: z.literal("network"),
    model: z.string(),
    weights: z.custom<Uint8Array>((given) => given instanceof Uint8Array, { error: "must be bytes" }),
    exploration: z.array(explorationSchema).max(100),
  }),
  z.strictObject({ kind: z.literal("factory"), module: moduleName, options: z.unknown().optional() }),
]) satisfies z.ZodType<PolicyPlan>;

/** Turns a policy into data, or refuses one that is code. */
export async function planPolicy(where: string, source: PolicySource): Promise<PolicyPlan> {
  const refuse = (what: string): InputError =>
    new InputError(
      `${where}: a worker must make the policy itself, and cannot be sent ${what}. Pass an agent's policy, or ` +
        '{ factory: "./policy.ts" }: a file whose default export is (env, options) => policy.',
    );
  if (source === undefined) return { kind: "random" };
  if (source instanceof NetworkPolicy) {
    if (source.constructor !== NetworkPolicy) throw refuse("a subclass of NetworkPolicy");
    if (!saveHead(source.head)) throw refuse("a head of your own");
    const exploration = source.exploration.map((module) => {
      const plan = planExploration(module);
      if (!plan) throw refuse("an exploration module of your own");
      return plan;
    });
    return { kind: "network", ...(await encodePolicy(source)), exploration };
  }
  if (isPolicy(source)) throw refuse(typeof source === "function" ? "a function" : "a module");
  if (!isPlainObject(source)) throw refuse(show(source));
  const { factory, options } = parseOptions(`${where}: the policy`, sourceSchema, source);
  const data = encodeValue(options, () => {
    throw new InputError(
      `${where}: the policy's "options" must be plain data, but hold a function, a cycle or an object of a class. ` +
        "Make that in the factory.",
    );
  });
  return { kind: "factory", module: anchor(factory), ...(data === undefined ? {} : { options: data }) };
}

/** A private copy of all that learning changes. */
export function weightsOf(policy: NetworkPolicy): TensorDict {
  return policy.getWeights();
}

/**
 * Makes the policy of a plan. A network is only data: tfjs looks its layers up among the registered classes. A factory
 * is code, so whoever takes a plan from elsewhere must first check that its `module` is allowed.
 */
export async function createReplica(given: PolicyPlan, env: Env): Promise<Replica> {
  const plan = parseOptions("The policy's plan is damaged", policyPlanSchema, given);
  if (plan.kind === "random") return { policy: undefined, setWeights: () => undefined, dispose: () => undefined };
  if (plan.kind === "factory") return fromFactory(plan.module, decodeValue(plan.options), env);

  let levels: Float64Array | undefined;
  const exploration = plan.exploration.map((module, k) =>
    createExploration(module, () => {
      if (!levels) throw new LockstepError("A replica cannot explore before it has been given weights.");
      return levels[k];
    }),
  );
  const { features, network, head, actionSpec } = await decodePolicy(plan);
  const policy = new NetworkPolicy(features, network, head, actionSpec, exploration);
  return {
    policy,
    setWeights(values) {
      const latest = values.has(LEVELS_KEY) ? values.get(LEVELS_KEY, "float64").data.slice() : new Float64Array(0);
      if (latest.length !== exploration.length) {
        throw new InputError(
          `The weights are of a policy with ${latest.length} exploration modules, but the workers' has ` +
            `${exploration.length}. Make a new collector for another kind of policy.`,
        );
      }
      policy.setWeights(values);
      levels = latest;
    },
    dispose: () => network.dispose(),
  };
}

async function fromFactory(module: string, options: unknown, env: Env): Promise<Replica> {
  const where = `Policy factory "${module}"`;
  const { default: factory } = await (isPath(module) ? loadModule(module) : loadPackage(module));
  if (typeof factory !== "function") {
    throw new InputError(
      `${where}: its default export must be a function, (env, options) => policy, but is ${show(factory)}.`,
    );
  }
  const policy = await (factory as PolicyFactory)(env, options);
  if (!isPolicy(policy)) {
    throw new InputError(
      `${where}: it must return a module such as agent.policy, or a function that sets "action", but returned ` +
        `${show(policy)}. The default export makes the policy, and is not the policy itself.`,
    );
  }
  return {
    policy,
    setWeights(values) {
      if (policy.setWeights) policy.setWeights(values);
      else if (values.leaves().length > 0)
        throw new InputError(
          `${where}: weights were sent, but its policy cannot take them. Give it setWeights(values).`,
        );
    },
    dispose() {
      // The network of a NetworkPolicy may be one that the module keeps for its next call.
      policy.dispose?.();
    },
  };
}

function isPolicy(value: unknown): boolean {
  return typeof (value as { bind?: unknown } | null | undefined)?.bind === "function";
}
