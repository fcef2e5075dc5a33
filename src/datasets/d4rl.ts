// Reads D4RL's layout: one array for each of observations, actions, rewards and flags, with episodes end to end.
import { spec } from "../specs/spec.js";
import type { Path } from "../tensordict/key.js";
import { Tensor } from "../tensordict/tensor.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import { type Contents, type Field, batchOf, readField, signal } from "./fields.js";
import type { Hdf5File } from "./hdf5.js";

const DEEPEST = 8;
/** The values in one batch. */
const BATCH_VALUES = 2 ** 21;

/** How each row ends, and whether it is a transition at all. */
interface Ends {
  readonly terminated: Uint8Array;
  readonly truncated: Uint8Array;
  readonly isKept: Uint8Array;
}

/** @param maxSteps - Where episodes were cut, in a file that has no "timeouts". */
export function d4rlContents(file: Hdf5File, maxSteps: number): Contents {
  if (file.has("episode_0")) throw file.fault("it is Minari's", "Keep it in a folder with its metadata.json.");
  const [observation, action] = ["observation", "action"].map((key) => fieldsIn(file, [key], `${key}s`));
  const ends = endsOf(file, maxSteps);
  const frames = ends.isKept.reduce((sum, flag) => sum + flag, 0);
  if (frames === 0) throw file.fault("it has no transitions");
  return {
    observation,
    action,
    frames,
    *batches(reopened, fields) {
      const width = [...fields.observation, ...fields.action].reduce((sum, field) => sum + field.spec.size, 1);
      const stride = Math.ceil(BATCH_VALUES / width);
      for (let start = 0; start < ends.isKept.length; start += stride) {
        const batch = readBlock(reopened, fields, ends, start, Math.min(start + stride, ends.isKept.length));
        if (batch.batchSize[0] > 0) yield batch;
      }
    },
  };
}

/** The file has no spaces, so each array is an unbounded box. */
function fieldsIn(file: Hdf5File, path: Path, stored: string): Field[] {
  const members = path.length < DEEPEST ? file.members(stored) : undefined;
  if (members?.length) return members.flatMap((name) => fieldsIn(file, [...path, name], `${stored}/${name}`));
  const { shape, isFloat } = file.column(stored);
  const dtype = isFloat ? "float32" : shape.length === 3 ? "uint8" : "int32";
  try {
    return [{ path, stored, spec: spec.box({ shape, dtype }) }];
  } catch {
    throw file.fault(`the rows of "${stored}" are too large`);
  }
}

function reader(file: Hdf5File): (field: Field, start: number, end: number) => Tensor {
  const { rows } = file.column("rewards");
  return (field, start, end) => {
    const column = file.column(field.stored);
    if (column.rows === rows) return readField(file, field, column, start, end);
    throw file.fault(`"${column.name}" has ${column.rows} rows, but "rewards" has ${rows}`);
  };
}

/**
 * Without "next_observations", the row after a time limit belongs to another episode, so the last step has no
 * successor. It is dropped, and the step before it counts as truncated.
 */
function endsOf(file: Hdf5File, maxSteps: number): Ends {
  const { rows } = file.column("rewards");
  const flags = (name: string): Uint8Array => reader(file)(signal("done", name), 0, rows).data as Uint8Array;
  const terminated = flags("terminals");
  const hasTimeouts = file.has("timeouts");
  const truncated = hasTimeouts ? flags("timeouts") : new Uint8Array(rows);
  const isKept = new Uint8Array(rows).fill(1);
  const hasSuccessors = file.has("next_observations");
  for (let row = 0, length = 1; row < rows; row++, length++) {
    if (terminated[row]) length = 0;
    else if (truncated[row] || row === rows - 1 || (!hasTimeouts && !hasSuccessors && length === maxSteps)) {
      if (hasSuccessors) truncated[row] = 1;
      else isKept[row] = 0;
      if (!hasSuccessors && length > 1) truncated[row - 1] = 1;
      length = 0;
    }
  }
  return { terminated, truncated, isKept };
}

function readBlock(
  file: Hdf5File,
  { observation, action }: Pick<Contents, "observation" | "action">,
  ends: Ends,
  start: number,
  end: number,
): TensorDict {
  const read = reader(file);
  const steps = end - start;
  const [terminated, truncated] = [ends.terminated, ends.truncated].map((flags) => flags.slice(start, end));
  const entries: [Path, Tensor][] = action.map((field) => [field.path, read(field, start, end)]);
  for (const field of observation) {
    const { size } = field.spec;
    const states = read(field, start, Math.min(end + 1, ends.isKept.length));
    const stored = `next_${field.stored}`;
    const next = file.has("next_observations") ? read({ ...field, stored }, start, end) : undefined;
    const successors = next ?? states.slice(0, steps).clone();
    for (let row = 0; row < steps && (row + 1) * size < states.data.length; row++) {
      // Nothing is learnt from what follows a termination, so its own state stands in.
      if (terminated[row]) continue;
      const following = states.data.subarray((row + 1) * size, (row + 2) * size);
      if (!next) successors.data.set(following, row * size);
      else if (following.some((value, k) => value !== next.data[row * size + k])) truncated[row] = 1;
    }
    entries.push([field.path, states.slice(0, steps)], [["next", ...field.path], successors]);
  }
  entries.push(
    [["next", "reward"], read(signal("reward", "rewards"), start, end)],
    [["next", "terminated"], new Tensor(terminated, [steps, 1], "bool")],
    [["next", "truncated"], new Tensor(truncated, [steps, 1], "bool")],
  );
  const kept = Array.from({ length: steps }, (_, row) => row).filter((row) => ends.isKept[start + row]);
  return batchOf(entries).index(kept);
}
