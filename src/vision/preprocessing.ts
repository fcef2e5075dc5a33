// How a model wants its pictures, from the options or from Hugging Face's preprocessor_config.json.
import { existsSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { count, parseOptions } from "../checks/options.js";
import { parseData } from "../files/parse-data.js";
import { readText } from "../files/read.js";

/** Each replaces what the model's `preprocessor_config.json` says. */
export interface Preprocessing {
  /** The length of the shorter side, or [height, width]. By default the size of the model's input. */
  resize?: number | readonly [number, number];
  /** The middle of the resized picture that is kept: a square's side, or [height, width]. */
  crop?: number | readonly [number, number];
  /** By default bilinear. Both smooth a picture that shrinks. */
  interpolation?: "bilinear" | "bicubic";
  /** Each channel, from 0 to 1, becomes (value - mean) / std. A model with no config needs both. */
  mean?: number | readonly number[];
  std?: number | readonly number[];
}

const CONFIG_FILE = "preprocessor_config.json";
const side = count.max(4096);
const size = z.union([side, z.tuple([side, side])], { error: "must be a length up to 4096, or [height, width]" });
const perChannel = (one: z.ZodNumber) =>
  z.union([one, z.array(one).length(3)], { error: "must be a number, or three: red, green and blue" });

export const preprocessingShape = {
  resize: size.optional(),
  crop: size.optional(),
  interpolation: z.enum(["bilinear", "bicubic"]).optional(),
  mean: perChannel(z.number()).optional(),
  std: perChannel(z.number().positive()).optional(),
};

const configSize = z.union(
  [
    side,
    z.object({ height: side, width: side }).transform(({ height, width }) => [height, width] as const),
    z.object({ shortest_edge: side, longest_edge: z.null().optional() }).transform((given) => given.shortest_edge),
  ],
  { error: "must be a length, { height, width } or { shortest_edge }" },
);

const configSchema = z.object({
  do_resize: z.boolean().nullish(),
  size: configSize.nullish(),
  resample: z.literal([2, 3], { error: "must be 2 (bilinear) or 3 (bicubic)" }).nullish(),
  crop_pct: z.number().min(0.1).max(1).nullish(),
  do_center_crop: z.boolean().nullish(),
  crop_size: configSize.nullish(),
  do_rescale: z.boolean().nullish(),
  rescale_factor: z.number().positive().nullish(),
  do_normalize: z.boolean().nullish(),
  image_mean: perChannel(z.number()).nullish(),
  image_std: perChannel(z.number().positive()).nullish(),
  do_flip_channel_order: z.literal(false).nullish(),
  rescale_offset: z.literal(false).nullish(),
  include_top: z.literal(false).nullish(),
});

/** The options over the config in `folder`, or in its parent, where repositories keep it above an `onnx` folder. */
export function preprocessingFor(where: string, given: Preprocessing, folder?: string) {
  const places = folder === undefined ? [] : [folder, ...(/[\\/]onnx$/.test(folder) ? [join(folder, "..")] : [])];
  const file = places.map((place) => join(place, CONFIG_FILE)).find((path) => existsSync(path));
  const stated = Object.entries(given).filter(([, value]) => value !== undefined);
  const { mean, std, ...rest }: Preprocessing = { ...(file && readConfig(file)), ...Object.fromEntries(stated) };
  if (mean !== undefined && std !== undefined) return { ...rest, mean, std };
  throw new InputError(
    `${where}: the model has no ${CONFIG_FILE} that gives its normalisation. Set "mean" and "std", for values from 0 to 1.`,
  );
}

function readConfig(file: string): Preprocessing {
  const json = parseData(file, readText(file, 1));
  const config = parseOptions(file, configSchema, json);
  const interpolation = config.resample === 3 ? "bicubic" : "bilinear";
  // The config's mean and deviation are for levels from 0 to 255, times this.
  const factor = 255 * (config.do_rescale === false ? 1 : (config.rescale_factor ?? 1 / 255));
  const [mean, std] = (config.do_normalize === false ? [0, 1] : [config.image_mean, config.image_std]).map((given) =>
    typeof given === "number" ? given / factor : given?.map((value) => value / factor),
  );
  const size = config.do_resize === false ? undefined : (config.size ?? undefined);
  const crop = config.do_center_crop === false ? undefined : (config.crop_size ?? undefined);
  if (typeof size !== "number") return { resize: size, crop, interpolation, mean, std };
  // ConvNeXt's processor, which ResNets use too, crops below 384. In older configs with no crop, a bare number is a square.
  if (config.crop_pct && size < 384)
    return { resize: Math.floor(size / config.crop_pct), crop: size, interpolation, mean, std };
  const isSquare = Boolean(config.crop_pct) || (!crop && typeof (json as { size: unknown }).size === "number");
  return { resize: isSquare ? [size, size] : size, crop, interpolation, mean, std };
}
