// What an agent trains: one network's policy, or those of several agents.
import { MultiAgentPolicy } from "../envs/agents/multi-agent-policy.js";
import type { PolicyFiles } from "../player/files.js";
import type { NetworkPolicy } from "./network-policy.js";
import { decodePolicy, encodePolicy } from "./policy-format.js";

export type TrainedPolicy = NetworkPolicy | MultiAgentPolicy<NetworkPolicy>;

/** One network's files, with the agents or groups that act with it. */
export interface SharedFiles extends PolicyFiles {
  names: string[];
}

export type TrainedFiles = PolicyFiles | SharedFiles[];

/** Each once. */
export function networksOf(policy: TrainedPolicy): NetworkPolicy[] {
  return policy instanceof MultiAgentPolicy ? [...new Set(Object.values(policy.members))] : [policy];
}

export function encodeTrained(policy: TrainedPolicy): Promise<TrainedFiles> {
  if (!(policy instanceof MultiAgentPolicy)) return encodePolicy(policy);
  const namesOf = (network: NetworkPolicy): string[] =>
    Object.keys(policy.members).filter((name) => policy.members[name] === network);
  return Promise.all(
    networksOf(policy).map(async (network) => ({ ...(await encodePolicy(network)), names: namesOf(network) })),
  );
}

export async function decodeTrained(files: TrainedFiles): Promise<TrainedPolicy> {
  if (!Array.isArray(files)) return decodePolicy(files);
  const networks = await Promise.all(files.map(decodePolicy));
  const members = files.flatMap(({ names }, k) => names.map((name) => [name, networks[k]] as const));
  return new MultiAgentPolicy(Object.fromEntries(members));
}
