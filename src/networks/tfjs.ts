import type * as Core from "@tensorflow/tfjs-core";
import type * as Layers from "@tensorflow/tfjs-layers";
import { type TfjsNodeStatus, brokenBy, registerTfjsNode } from "./tfjs-node.js";

export type TfjsCore = typeof Core;

/** The parts of TensorFlow.js that networks use. */
export interface Tfjs {
  readonly core: TfjsCore;
  readonly layers: typeof Layers;
}

export type BackendName = "cpu" | "wasm" | "tensorflow";

/** A tfjs back end that is ready, and need not be the active one. */
export interface Backend {
  readonly name: string;
  /** Runs `work` on this back end, frees the tensors that it makes, and makes the caller's back end active again. */
  run(work: () => void): void;
}

let tfjs: Promise<Tfjs> | undefined;
let tfjsNode: Promise<TfjsNodeStatus> | undefined;
let wasm: Promise<void> | undefined;

/** Loads tfjs on first use. An active back end stays active; if none is registered, cpu is. */
export function loadTfjs(): Promise<Tfjs> {
  return (tfjs ??= loadLibraries());
}

/** Looks for tfjs-node on first use and, if it works, has its back end "tensorflow" ready beside the active one. */
export function loadTfjsNode(core: TfjsCore): Promise<TfjsNodeStatus> {
  return (tfjsNode ??= startTfjsNode(core));
}

/** Starts a back end beside the active one. "tensorflow" needs {@link loadTfjsNode} first. */
export async function loadBackend(core: TfjsCore, name: BackendName): Promise<Backend> {
  if (name === "cpu") await startCpu(core);
  if (name === "wasm") await (wasm ??= startWasm(core));
  if (name === "tensorflow" && !(core.findBackend(name) as object | null))
    throw new Error("its back end did not start");
  // setBackend prepares every kernel anew, which takes longer than a forward pass, so it is called only once. On a
  // back end that has started, it does its work before it returns.
  keepingBackend(core, () => void core.setBackend(name));
  const backend = { backendInstance: core.findBackend(name), backendName: name };
  return {
    name,
    run: (work) => {
      keepingBackend(core, () => {
        Object.assign(core.engine(), backend);
        core.tidy(work);
      });
    },
  };
}

/** The gradient of a scalar for each of `xs`, or undefined for one that it does not depend on. */
export function gradientsOf(
  core: Pick<TfjsCore, "engine" | "dispose">,
  scalar: () => Core.Tensor,
  xs: Core.Tensor[],
): (Core.Tensor | undefined)[] {
  if (xs.length === 0) return [];
  const engine = core.engine();
  try {
    return engine.gradients(scalar, xs, undefined, true).grads;
  } catch (error) {
    // tfjs frees the tensors on its tape only after a success.
    const tape = engine.state.activeTape as typeof engine.state.activeTape | null;
    for (const node of tape ?? []) core.dispose(node.saved);
    throw error;
  }
}

async function startTfjsNode(core: TfjsCore): Promise<TfjsNodeStatus> {
  const node = nodeProcess();
  if (!node?.getBuiltinModule) return { state: "absent", reason: "needs Node" };
  const status = keepingBackend(core, () => registerTfjsNode(core, node as NodeJS.Process));
  if (status.state !== "ready") return status;
  try {
    // A binding may load and still fail at its first op.
    (await loadBackend(core, "tensorflow")).run(() => void core.add(1, 1).dataSync());
    return status;
  } catch (error) {
    return { ...status, ...brokenBy(error) };
  }
}

function keepingBackend<T>(core: TfjsCore, work: () => T): T {
  const engine = core.engine();
  const active = { backendInstance: engine.backend, backendName: engine.backendName };
  try {
    return work();
  } finally {
    Object.assign(engine, active);
  }
}

async function loadLibraries(): Promise<Tfjs> {
  const core = await load("@tensorflow/tfjs-core", () => import("@tensorflow/tfjs-core"));
  const layers = await load("@tensorflow/tfjs-layers", () => import("@tensorflow/tfjs-layers"));
  if (Object.keys(core.engine().registryFactory).length === 0) {
    await startCpu(core);
    await core.setBackend("cpu");
  }
  await core.ready();
  return { core, layers };
}

async function startCpu(core: TfjsCore): Promise<void> {
  if (!("cpu" in core.engine().registryFactory)) {
    await load("@tensorflow/tfjs-backend-cpu", () => import("@tensorflow/tfjs-backend-cpu"));
  }
  // On its first use, this back end prints an advertisement for tfjs-node.
  Object.assign(core.findBackend("cpu"), { firstUse: false });
}

async function startWasm(core: TfjsCore): Promise<void> {
  const { registry, registryFactory } = core.engine();
  if ("wasm" in registry) return;
  if (!("wasm" in registryFactory)) {
    await load("@tensorflow/tfjs-backend-wasm", () => import("@tensorflow/tfjs-backend-wasm"));
    core.env().set("WASM_HAS_MULTITHREAD_SUPPORT", false);
  }
  // Were the engine to start it, every other use of tfjs would fail in the meantime.
  const backend = await withoutNewHandlers(async () => registryFactory.wasm.factory());
  if (!("wasm" in registry)) registry.wasm = backend;
}

/** Emscripten's loader adds process-wide handlers that throw again, which defeats the program's own. */
async function withoutNewHandlers<T>(start: () => Promise<T>): Promise<T> {
  const emitter = nodeProcess() as NodeJS.EventEmitter | undefined;
  const events = ["uncaughtException", "unhandledRejection"];
  const before = new Set(events.flatMap((event) => emitter?.listeners(event) ?? []));
  try {
    return await start();
  } finally {
    for (const event of events) {
      for (const listener of emitter?.listeners(event) ?? []) {
        const isLoaders = /ExitStatus|throw reason/.test(String(listener));
        if (isLoaders && !before.has(listener)) emitter?.off(event, listener as () => void);
      }
    }
  }
}

/** In Node, `import` scans these large CommonJS files for their exports, which takes five times as long as `require`. */
async function load<Module>(name: string, importIt: () => Promise<Module>): Promise<Module> {
  const modules = nodeProcess()?.getBuiltinModule?.("node:module");
  return modules ? (modules.createRequire(import.meta.url)(name) as Module) : importIt();
}

/** Absent in a browser; `getBuiltinModule` came with Node 20.16. */
function nodeProcess(): Partial<NodeJS.Process> | undefined {
  const { process } = globalThis as { process?: Partial<NodeJS.Process> };
  return process?.versions?.node === undefined ? undefined : process;
}
