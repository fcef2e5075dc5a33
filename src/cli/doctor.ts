import { createRequire } from "node:module";
import { ArenaPlan } from "../kernels/arena.js";
import { chooseKernels } from "../kernels/choice.js";
import type { TfjsNodeStatus } from "../networks/tfjs-node.js";
import { loadBackend, loadTfjs, loadTfjsNode } from "../networks/tfjs.js";
import { reserveStdout } from "./output.js";

export interface DoctorFlags {
  json?: boolean;
}

/** What `lockstep doctor --json` prints. */
export interface Diagnosis {
  versions: { lockstep: string; node: string; tfjs: string };
  platform: string;
  /** Those of compiled networks. */
  kernels: string;
  /** That of native kernels. */
  instructionSet?: string;
  /** Reads on from "because". */
  kernelsReason: string;
  /** The back end that the tfjs executor tries first. */
  tfjsBackend: string;
  tfjsNode: TfjsNodeStatus;
}

/** `lockstep doctor`. */
export async function doctorCommand({ json }: DoctorFlags): Promise<void> {
  const print = json ? reserveStdout() : undefined;
  const diagnosis = await diagnose();
  if (print) print(diagnosis);
  else console.log(format(diagnosis));
}

/** Starts each part as training would, so that what it reports has been seen to load. */
async function diagnose(): Promise<Diagnosis> {
  const { version } = createRequire(import.meta.url)("../../package.json") as { version: string };
  const { core } = await loadTfjs();
  const tfjsNode = await loadTfjsNode(core);
  const backend = await loadBackend(core, tfjsNode.state === "ready" ? "tensorflow" : "wasm");
  const { addon, reason } = await chooseKernels();
  return {
    versions: { lockstep: version, node: process.versions.node, tfjs: core.version_core },
    platform: `${process.platform} ${process.arch}`,
    kernels: (await new ArenaPlan().create()).name,
    instructionSet: addon?.path,
    kernelsReason: reason,
    tfjsBackend: backend.name,
    tfjsNode,
  };
}

function format(diagnosis: Diagnosis): string {
  const { versions, platform, kernels, instructionSet, kernelsReason, tfjsBackend, tfjsNode } = diagnosis;
  const rows = [
    ["Lockstep", versions.lockstep],
    ["Node", `${versions.node} on ${platform}`],
    ["TensorFlow.js", versions.tfjs],
    ...(tfjsNode.version ? [["tfjs-node", `${tfjsNode.version} in ${JSON.stringify(tfjsNode.folder)}`]] : []),
    [
      "Compiled networks",
      `${kernels} kernels${instructionSet ? ` (${instructionSet})` : ""}, because ${kernelsReason}`,
    ],
    ["tfjs executor", `${tfjsBackend} back end, because tfjs-node ${tfjsNode.reason}`],
  ];
  const width = Math.max(...rows.map(([name]) => name.length));
  return rows.map(([name, value]) => `${name.padEnd(width)}  ${value}`).join("\n");
}
