import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../checks/errors.js";
import { Bridge } from "../parallel/bridge.js";
import type { Encoder } from "./encoder.js";
import type { ModelMethods } from "./model-worker.js";

const USUAL_NAMES = ["model.onnx", "onnx/model.onnx", "model.json"];
/** A large model may take long to load. */
const TIMEOUT_SECONDS = 600;

/** Training, each evaluation and each replay sample use the same model, so it stays loaded. */
const loaded = new Map<string, Encoder>();

/** The model's own file, where `path` may be its folder. */
export function modelFileAt(where: string, path: string): string {
  const candidates = [...USUAL_NAMES.map((name) => join(path, name)), path];
  const file = candidates.find((place) => existsSync(place) && statSync(place).isFile());
  if (file !== undefined) return file;
  throw new InputError(
    `${where}: there is no model at ${path}. Name an ONNX file, a tfjs model.json, or their folder. ` +
      "To get one: python -m lockstep_rl.export_vision facebook/dinov2-small ./dinov2",
  );
}

export function fileEncoder(where: string, file: string, output: string | undefined): Encoder {
  const key = JSON.stringify([file, statSync(file).mtimeMs, output]);
  const known = loaded.get(key);
  if (known) return known;
  const names = [`${where}: ${file}`];
  const bridge = new Bridge<ModelMethods>({ program: "vision/model-worker.js", names, timeout: TIMEOUT_SECONDS });
  try {
    const encoder: Encoder = {
      shape: bridge.wait(bridge.post(0, "open", file, output)),
      encode: (values, shape) => bridge.wait(bridge.post(0, "encode", values, shape)),
    };
    loaded.set(key, encoder);
    return encoder;
  } catch (error) {
    bridge.close();
    throw error;
  }
}
