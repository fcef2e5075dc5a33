import type { MainModule, MjModel } from "@mujoco/mujoco";
import { InputError, messageOf } from "../../checks/errors.js";
import { loadPeer } from "../../checks/peers.js";
import { importInNode, isNode } from "../../checks/platform.js";
import type { Scene } from "../definition.js";
import type * as HostFiles from "./host-files.js";

/** MuJoCo's WebAssembly module. A thread has one. */
export interface Library {
  readonly api: MainModule;
  /** The caller must delete the model. */
  compile(scene: Scene): MjModel;
}

let loading: Promise<Library> | undefined;

export function loadLibrary(): Promise<Library> {
  return (loading ??= load());
}

async function load(): Promise<Library> {
  const { default: create } = await loadPeer({
    name: "@mujoco/mujoco",
    install: "@mujoco/mujoco@4",
    purpose: "A physics scene",
    load: () => import("@mujoco/mujoco"),
  });
  // What it prints also comes as an exception or a counter, from which we word a message that names the scene.
  const api = await create({ print: () => undefined, printErr: () => undefined });
  const config = api.mju_getLogConfig();
  config.logto_file = config.logto_console = false;
  api.mju_setLogConfig(config);
  config.delete();
  const files = isNode() ? await importInNode<typeof HostFiles>("../scenes/mujoco/host-files.js") : undefined;
  const withFiles = files?.showHostFiles(api);
  return {
    api,
    compile({ id, file, xml = "" }) {
      try {
        if (file === undefined) return api.MjModel.from_xml_string(xml);
        if (withFiles) return withFiles(file, (path) => api.MjModel.from_xml_path(path));
      } catch (error) {
        if (error instanceof InputError) throw error;
        throw new InputError(`MuJoCo cannot load ${file ?? `the model of ${id}`}: ${reasonIn(error)}`, {
          cause: error,
        });
      }
      throw new InputError(`Cannot read ${file}: only Node reads files. Give the model's text as "xml".`);
    },
  };
}

/** MuJoCo's own words, on one line. */
export function reasonIn(error: unknown): string {
  return messageOf(error)
    .replace(/^(?:(?:MuJoCo |Loading |XML |engine )?error: )+/i, "")
    .trim()
    .replace(/\s*\n\s*/g, "; ");
}
