import { dirname, resolve } from "node:path";
import * as z from "zod";
import { InputError, LockstepError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { spec } from "../specs/spec.js";
import { firstNonFinite, isFloat } from "../tensordict/dtype.js";
import { formatKey } from "../tensordict/key.js";
import { sizeOf } from "../tensordict/shape.js";
import { OPTIONAL_TRANSFORMS } from "../transforms/catalog.js";
import type { TransformHooks, Layer } from "../transforms/layer.js";
import { type Source, unfit } from "../transforms/layout/rows.js";
import { type ImageOptions, channelAxis, imageOptions, imagesOf } from "../transforms/observations/picture.js";
import { Transform } from "../transforms/transform.js";
import { type Encoder, type TfjsModel, tfjsEncoder } from "./encoder.js";
import { fileEncoder, modelFileAt } from "./model-files.js";
import { type Frame, preparer } from "./prepare.js";
import { type Preprocessing, preprocessingFor, preprocessingShape } from "./preprocessing.js";

export interface VisionEmbeddingOptions extends ImageOptions, Preprocessing {
  /** An ONNX file, a tfjs `model.json`, the folder of either, or a tfjs model. */
  model: string | TfjsModel;
  /** Which of the model's outputs. By default its only one, or "embedding", "image_embeds" or "pooler_output". */
  output?: string;
  /** Whether the pictures are removed. By default true. */
  dropPixels?: boolean;
}

const NAME = "VisionEmbedding";

const schema = imageOptions.extend({
  ...preprocessingShape,
  model: z.custom<string | TfjsModel>(
    (given) => (typeof given === "string" ? given !== "" : "predict" in Object(given) && "inputs" in Object(given)),
    { error: "must be a path, or a tfjs model" },
  ),
  output: z.string().optional(),
  dropPixels: z.boolean().optional(),
});

/**
 * Turns pictures into the embeddings of a frozen model, which is loaded when it is first needed. By default it reads
 * `pixels` or else `observation`, and writes `observation`, where agents look.
 */
export class VisionEmbedding extends Transform<VisionEmbeddingOptions> {
  /** The embedding's length by the size of the picture, which only a trial tells. */
  private readonly lengths = new Map<string, number>();
  private loaded?: { encoder: Encoder; plan: ReturnType<typeof preprocessingFor> };

  constructor(options: VisionEmbeddingOptions) {
    const parsed = parseOptions(NAME, schema, options);
    super({ ...parsed, model: typeof parsed.model === "string" ? resolve(parsed.model) : parsed.model });
  }

  bind({ outputs, where }: Layer): TransformHooks[] {
    const { inKeys, outKeys = inKeys ? undefined : ["observation"], dropPixels = true } = this.options;
    const sources = imagesOf(outputs, { inKeys, outKeys });
    const frames = sources.map((source) => frameOf(source, this.options));
    if (dropPixels) for (const { inKey } of sources) outputs.remove(inKey);
    return sources.map((source, k) => this.embed(where, source, frames[k]));
  }

  private load(where: string): NonNullable<typeof this.loaded> {
    const { model, output, resize, crop, interpolation, mean, std } = this.options;
    const given = { resize, crop, interpolation, mean, std };
    if (typeof model === "string") {
      const file = modelFileAt(where, model);
      return { plan: preprocessingFor(where, given, dirname(file)), encoder: fileEncoder(where, file, output) };
    }
    const plan = preprocessingFor(where, given);
    try {
      return { plan, encoder: tfjsEncoder(model, output) };
    } catch (error) {
      throw error instanceof InputError ? new InputError(`${where}: the model: ${error.message}`) : error;
    }
  }

  private embed(where: string, source: Source, frame: Frame): TransformHooks {
    const { encoder, plan } = (this.loaded ??= this.load(where));
    const { data, side, inKey, outKey } = source;
    const [, first, second, third] = encoder.shape;
    const isChannelsFirst = third !== 3 || first === 3;
    const input = isChannelsFirst ? { height: second, width: third } : { height: first, width: second };
    const white = isFloat(source.spec.dtype) ? 1 : 255;
    const { size, values, fill } = preparer(where, frame, white, plan, { ...input, isChannelsFirst });
    const shape = isChannelsFirst ? [1, 3, ...size] : [1, ...size, 3];
    const length = this.lengths.get(size.join()) ?? encoder.encode(values, shape).length;
    this.lengths.set(size.join(), length);

    const lead = source.spec.shape.slice(0, -3);
    const [count, area] = [sizeOf(lead), frame.height * frame.width * frame.channels];
    const result = side.write(outKey, spec.box({ shape: [...lead, length] }));
    return {
      update(copies) {
        for (const i of copies) {
          for (let picture = i * count; picture < (i + 1) * count; picture++) {
            const odd = white > 1 ? -1 : data.subarray(picture * area, (picture + 1) * area).findIndex(isNoLevel);
            if (odd >= 0) throw unfit(source, `floats must lie from 0 to 1, and one is ${data[picture * area + odd]}.`);
            fill(data, picture * area);
            const embedding = encoder.encode(values, shape);
            if (embedding.length !== length || firstNonFinite(embedding) >= 0)
              throw new LockstepError(`${where}: the model gave NaN, or another size, for ${formatKey(inKey)}.`);
            result.set(embedding, picture * length);
          }
        }
      },
    };
  }
}

OPTIONAL_TRANSFORMS.set(NAME, VisionEmbedding);

function isNoLevel(value: number): boolean {
  return !(value >= -1e-3 && value <= 1 + 1e-3);
}

function frameOf(source: Source, options: ImageOptions): Frame {
  const { shape, dtype } = source.spec;
  const axis = channelAxis(source, options);
  const channels = axis === undefined ? 1 : shape[axis];
  if ((dtype !== "uint8" && !isFloat(dtype)) || ![1, 3, 4].includes(channels))
    throw unfit(source, "a picture is uint8 or floats, with 1, 3 or 4 channels.");
  const isChannelsFirst = axis !== shape.length - 1;
  const [height, width] = isChannelsFirst ? shape.slice(-2) : shape.slice(-3);
  return { height, width, channels, isChannelsFirst };
}
