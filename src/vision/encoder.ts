// A frozen model, behind one synchronous call.
import { createRequire } from "node:module";
import type * as Core from "@tensorflow/tfjs-core";
import { InputError } from "../checks/errors.js";
import { quoteAll, show } from "../checks/words.js";

/** A tfjs layers model or graph model. */
export interface TfjsModel {
  readonly inputs: readonly { readonly shape?: readonly (number | null)[] }[];
  predict(input: Core.Tensor): unknown;
}

export interface Encoder {
  /** That of the model's input. A length that is free is 0. */
  readonly shape: readonly number[];
  /** The embedding of one picture. One at a time, so that it never depends on the others in a batch. */
  encode(values: Float32Array, shape: readonly number[]): Float32Array;
}

/** The names that exporters give to one vector for the whole picture. */
const USUAL_OUTPUTS = ["embedding", "image_embeds", "pooler_output"];

export function chooseOutput(names: readonly string[], wanted: string | undefined): string {
  const found = wanted ?? (names.length === 1 ? names[0] : USUAL_OUTPUTS.find((name) => names.includes(name)));
  if (found !== undefined && names.includes(found)) return found;
  throw new InputError(`its outputs are ${quoteAll(names)}. Set "output" to one of them.`);
}

export function inputShapeOf(shapes: readonly (readonly unknown[] | undefined)[]): number[] {
  const shape = (shapes.at(0) ?? []).map((length) => (typeof length === "number" && length > 0 ? length : 0));
  if (
    shapes.length === 1 &&
    shape.length === 4 &&
    shape[0] <= 1 &&
    (shape[1] === 3 || shape[3] === 3 || shape[1] + shape[3] === 0)
  )
    return shape;
  throw new InputError(`it must take one input, [batch, 3, H, W] or [batch, H, W, 3], but takes ${show(shapes)}.`);
}

export function tfjsEncoder(model: TfjsModel, output: string | undefined): Encoder {
  // Whoever has a model has loaded this already.
  const core = createRequire(import.meta.url)("@tensorflow/tfjs-core") as typeof Core;
  // Graph models list their nodes, and layers models their outputs. A Sequential lists nothing, and has one.
  const listed = (Reflect.get(model, "outputNodes") ?? Reflect.get(model, "outputNames") ?? []) as string[];
  const names = listed.length > 0 ? listed : ["output"];
  const name = chooseOutput(names, output);
  return {
    shape: inputShapeOf(model.inputs.map(({ shape }) => shape)),
    encode: (values, shape) =>
      core.tidy(() => {
        const result = model.predict(core.tensor(values, [...shape]));
        const all = result instanceof core.Tensor ? [result] : (result as Record<string, Core.Tensor>);
        const chosen = (Array.isArray(all) ? all[names.indexOf(name)] : all[name]) as Core.Tensor;
        return Float32Array.from(chosen.dataSync());
      }),
  };
}
