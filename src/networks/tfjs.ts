import type * as Core from "@tensorflow/tfjs-core";
import type * as Layers from "@tensorflow/tfjs-layers";

export type TfjsCore = typeof Core;

/** The parts of TensorFlow.js that networks use. */
export interface Tfjs {
  readonly core: TfjsCore;
  readonly layers: typeof Layers;
}

/** A tfjs back end that is ready, and need not be the active one. */
export interface Backend {
  readonly name: string;
  /** Runs `work` on this back end, frees the tensors that it makes, and makes the caller's back end active again. */
  run(work: () => void): void;
}

let tfjs: Promise<Tfjs> | undefined;
let wasm: Promise<void> | undefined;

/** Loads tfjs on first use. An active back end stays active; if none is registered, cpu is. */
export function loadTfjs(): Promise<Tfjs> {
  return (tfjs ??= loadLibraries());
}

/** Starts a back end beside the active one. */
export async function loadBackend(core: TfjsCore, name: "cpu" | "wasm"): Promise<Backend> {
  await (name === "cpu" ? startCpu(core) : (wasm ??= startWasm(core)));
  const engine = core.engine();
  const using = (backend: object, work: () => void): void => {
    const active = { backendInstance: engine.backend, backendName: engine.backendName };
    Object.assign(engine, backend);
    try {
      work();
    } finally {
      Object.assign(engine, active);
    }
  };
  // setBackend prepares every kernel anew, which takes longer than a forward pass, so it is called only once. On a
  // back end that has started, it does its work before it returns.
  using({}, () => void core.setBackend(name));
  const backend = { backendInstance: core.findBackend(name), backendName: name };
  return {
    name,
    run: (work) => {
      using(backend, () => {
        core.tidy(work);
      });
    },
  };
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
