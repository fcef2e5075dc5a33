// Reads Minari's layout: metadata.json, and a group for each episode in main_data.hdf5.
import { join } from "node:path";
import * as z from "zod";
import { InputError, messageOf } from "../checks/errors.js";
import { count, parseOptions } from "../checks/options.js";
import { readText } from "../files/read.js";
import { ChoiceSpec } from "../specs/choice.js";
import { spec } from "../specs/spec.js";
import type { Path } from "../tensordict/key.js";
import type { Tensor } from "../tensordict/tensor.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import { type Contents, type Field, batchOf, readField, signal } from "./fields.js";
import type { Hdf5File } from "./hdf5.js";
import { METADATA_FILE } from "./locate.js";
import { fieldsOf, parsePythonJson } from "./minari-spaces.js";

/** An image's space lists two bounds for each pixel. */
const MOST_MEGABYTES = 64;
export const MASKS = "infos/action_mask";
export const OUTCOMES = [
  signal("reward", "rewards"),
  signal("terminated", "terminations"),
  signal("truncated", "truncations"),
];

const schema = z.object({
  data_format: z
    .literal("hdf5", { error: 'must be "hdf5" (in Python, record or copy it with data_format="hdf5")' })
    .optional(),
  total_episodes: count,
  total_steps: count,
  observation_space: z.string(),
  action_space: z.string(),
  env_spec: z.string().nullish(),
});

/** With arguments or wrappers, an id alone would name another task. */
const plainEnvSchema = z.object({
  id: z.string(),
  kwargs: z.strictObject({ render_mode: z.unknown().optional() }).optional(),
  additional_wrappers: z.tuple([]).optional(),
});

export function minariContents(folder: string): Contents {
  const path = join(folder, METADATA_FILE);
  const text = readText(path, MOST_MEGABYTES);
  try {
    const metadata = parseOptions("a field is wrong", schema, parsePythonJson(text));
    const [observation, action] = (["observation", "action"] as const).map((key) => {
      const fields = fieldsOf(parsePythonJson(metadata[`${key}_space`]), [key], `${key}s`);
      if (fields.length === 0) throw new InputError(`its ${key}s hold no numbers`);
      return fields;
    });
    const envId = plainEnvSchema.safeParse(parsePythonJson(metadata.env_spec ?? "null")).data?.id;
    const { total_episodes: episodes, total_steps: frames } = metadata;
    return {
      observation,
      action,
      frames,
      envId,
      *batches(file, fields) {
        let seen = 0;
        for (let episode = 0; episode < episodes && seen <= frames; episode++) {
          const batch = readEpisode(file, `episode_${episode}`, fields.observation, fields.action);
          seen += batch.batchSize[0];
          if (seen <= frames) yield batch;
        }
        if (seen !== frames) throw file.fault(`its episodes do not add up to the ${frames} steps in ${METADATA_FILE}`);
      },
    };
  } catch (error) {
    throw new InputError(`${path} is not a Minari dataset's: ${messageOf(error).replace(/\.$/, "")}.`, {
      cause: error,
    });
  }
}

function readEpisode(
  file: Hdf5File,
  group: string,
  observation: readonly Field[],
  action: readonly Field[],
): TensorDict {
  const steps = file.column(`${group}/rewards`).rows;
  if (steps === 0) throw file.fault(`"${group}" has no steps`);
  const read = (field: Field, rows: number): Tensor => {
    const column = file.column(`${group}/${field.stored}`);
    if (column.rows === rows) return readField(file, field, column, 0, rows);
    throw file.fault(`"${column.name}" must have ${rows} rows for ${steps} rewards, but has ${column.rows}`);
  };
  const [{ spec: choices }] = action;
  const isMasked = action.length === 1 && choices instanceof ChoiceSpec && file.has(`${group}/${MASKS}`);
  const masks = isMasked ? [{ path: ["action_mask"], spec: spec.binary(choices.maskSize), stored: MASKS }] : [];
  const entries: [Path, Tensor][] = action.map((field) => [field.path, read(field, steps)]);
  for (const field of [...observation, ...masks]) {
    const states = read(field, steps + 1);
    entries.push([field.path, states.slice(0, steps)], [["next", ...field.path], states.slice(1).clone()]);
  }
  const outcomes = OUTCOMES.map((field) => read(field, steps));
  const [, terminated, truncated] = outcomes;
  // A recording may stop in the midst of an episode.
  if (!terminated.data[steps - 1]) truncated.data[steps - 1] = 1;
  return batchOf([...entries, ...OUTCOMES.map(({ path }, k) => [["next", ...path], outcomes[k]] as const)]);
}
