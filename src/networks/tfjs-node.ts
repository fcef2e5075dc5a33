import type * as Core from "@tensorflow/tfjs-core";
import { messageOf } from "../checks/errors.js";

/** Whether `@tensorflow/tfjs-node` can be used. `reason` completes "tfjs-node ...". */
export interface TfjsNodeStatus {
  readonly state: "ready" | "absent" | "off" | "broken";
  readonly reason: string;
  /** Of the package, if one was found. */
  readonly version?: string;
  readonly folder?: string;
}

const PACKAGE = "@tensorflow/tfjs-node";

/**
 * Registers the back end "tensorflow" if the package is installed and loads. Doing so makes that back end active.
 *
 * @param node - Node's `process`, through which its modules are reached in a way that bundlers do not follow.
 */
export function registerTfjsNode(core: typeof Core, node: NodeJS.Process): TfjsNodeStatus {
  if (node.env.LOCKSTEP_TFJS_NODE === "0") return { state: "off", reason: "is turned off by LOCKSTEP_TFJS_NODE=0" };
  if ("tensorflow" in core.engine().registryFactory) {
    restoreUtil(node);
    return { state: "ready", reason: "was loaded by the program" };
  }
  let found: Pick<TfjsNodeStatus, "version" | "folder"> = {};
  try {
    const manifest = findManifest(node);
    if (manifest === undefined) return { state: "absent", reason: "is not installed" };
    const require = node.getBuiltinModule("node:module").createRequire(manifest);
    const { version } = require(manifest) as { version: string };
    const folder = node.getBuiltinModule("node:path").dirname(manifest);
    found = { version, folder };
    // It pins a tfjs of its own version, and all copies of tfjs in a process share their kernels and gradients.
    if (release(version) !== release(core.version_core)) {
      const reason = `is version ${version}, but must match TensorFlow.js ${core.version_core}. Run: npm install ${PACKAGE}@${release(core.version_core)}`;
      return { state: "broken", reason, ...found };
    }
    restoreUtil(node);
    quietly(node, () => require(folder));
    return { state: "ready", reason: "is installed", ...found };
  } catch (error) {
    return { ...brokenBy(error), ...found };
  }
}

/** The status of a package that threw. */
export function brokenBy(error: unknown): TfjsNodeStatus {
  const cause = messageOf(error).split("\n")[0].trim();
  return { state: "broken", reason: `does not work (${cause}). Run: npm rebuild ${PACKAGE}` };
}

/** Looks from the working folder, the program and this package, which may be installed globally or linked. */
function findManifest(node: NodeJS.Process): string | undefined {
  const { createRequire } = node.getBuiltinModule("node:module");
  const path = node.getBuiltinModule("node:path");
  for (const from of ["package.json", ...node.argv.slice(1, 2)]
    .map((file) => path.resolve(file))
    .concat(import.meta.url)) {
    try {
      return createRequire(from).resolve(`${PACKAGE}/package.json`);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "MODULE_NOT_FOUND") throw error;
    }
  }
  return undefined;
}

function release(version: string): string {
  return version.split(".").slice(0, 2).join(".");
}

/** Its ops call these two. Node 22 warns of both, and Node 23 removed `isNullOrUndefined`. */
function restoreUtil(node: NodeJS.Process): void {
  Object.assign(node.getBuiltinModule("node:util"), {
    isArray: Array.isArray,
    isNullOrUndefined: (value: unknown) => value === null || value === undefined,
  });
}

/** TensorFlow logs the processor's features, and a second copy of tfjs warns of every kernel that it registers again. */
function quietly(node: NodeJS.Process, load: () => unknown): void {
  const { warn } = console;
  const level = node.env.TF_CPP_MIN_LOG_LEVEL;
  node.env.TF_CPP_MIN_LOG_LEVEL ??= "2";
  console.warn = () => undefined;
  try {
    load();
  } finally {
    console.warn = warn;
    if (level === undefined) delete node.env.TF_CPP_MIN_LOG_LEVEL;
  }
}
