import { existsSync } from "node:fs";
import { join } from "node:path";
import type { NetworkPolicy } from "../agents/network-policy.js";
import { type TrainedPolicy, networksOf } from "../agents/trained-policy.js";
import { InputError } from "../checks/errors.js";
import { quoteAll, show, suggest } from "../checks/words.js";
import { MultiAgentPolicy } from "../envs/agents/multi-agent-policy.js";
import { toOnnx } from "../onnx/encode.js";
import type { OnnxPort } from "../onnx/proto.js";
import { ChoiceSpec } from "../specs/choice.js";
import { writeWhole } from "../training/files.js";
import { loadTrained, policyFolderOf } from "../training/policy-files.js";
import { type RunConfig, readStoredConfig } from "../training/run-config.js";
import { CONFIG_FILE } from "../training/run-folder.js";

export interface ExportFlags {
  out?: string;
  best?: boolean;
  agent?: string;
  actionMask?: boolean;
}

/** `lockstep export`. */
export async function exportCommand(dir: string, flags: ExportFlags): Promise<void> {
  const { out = join(dir, "policy.onnx") } = flags;
  if (!/\.onnx$/i.test(out)) throw new InputError(`--out must name a file that ends in .onnx, but got ${show(out)}.`);
  const policy = memberOf(await loadTrained(policyFolderOf(dir, flags.best)), flags.agent);
  const config = configNear(dir);
  const actionMask = flags.actionMask ?? (config?.masked === true && policy.actionSpec instanceof ChoiceSpec);
  const { bytes, graph } = await toOnnx(policy, { actionMask });
  writeWhole(out, bytes);
  const line = (side: string) => (port: OnnxPort) =>
    `  ${side}  ${port.name}: ${port.type} [${["batch", ...port.shape].join(", ")}]`;
  console.log([`Wrote ${out}`, ...graph.inputs.map(line("in ")), ...graph.outputs.map(line("out"))].join("\n"));
  const transforms = config?.transforms.map(({ name }) => name) ?? [];
  if (transforms.length > 0)
    console.error(
      `notice: the run's transforms are not in the model, so your game must apply them: ${transforms.join(", ")}.`,
    );
}

/** That of the run in `dir`, or of the run whose policy's folder it is. */
function configNear(dir: string): RunConfig | undefined {
  const isOwnFolder = /(?:^|[\\/])(?:policy|best)[\\/]?$/.test(dir);
  const run = [dir, ...(isOwnFolder ? [join(dir, "..")] : [])].find((folder) => existsSync(join(folder, CONFIG_FILE)));
  return run === undefined ? undefined : readStoredConfig(run);
}

function memberOf(policy: TrainedPolicy, name: string | undefined): NetworkPolicy {
  const members = policy instanceof MultiAgentPolicy ? policy.members : {};
  const names = Object.keys(members);
  if (name !== undefined) {
    if (names.includes(name)) return members[name];
    throw new InputError(`--agent: there is no ${show(name)}. ${suggest(name, names)}`);
  }
  const networks = networksOf(policy);
  if (networks.length === 1) return networks[0];
  throw new InputError(`There are several policies. Choose one with --agent: ${quoteAll(names)}.`);
}
