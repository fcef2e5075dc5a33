import { checkRollout } from "../agents/check-batch.js";
import { InputError } from "../checks/errors.js";
import { cat } from "../tensordict/stack.js";
import type { TensorDict } from "../tensordict/tensordict.js";

const KEYS = ["observation", "action", "next.observation", "next.reward", "next.terminated", "next.truncated"];
const MASKS = ["action_mask", "next.action_mask"];

/** Gathers the episodes that run through [time, env] batches. Each comes out whole, of size [time]. */
export class EpisodeJoiner {
  /** The pieces so far of each episode under way, by its `collector.traj_ids` or else by its column. */
  private readonly open = new Map<number, TensorDict[]>();

  constructor(private readonly where: string) {}

  /** The episodes that end in `batch`. */
  *add(batch: TensorDict): Generator<TensorDict> {
    checkRollout(this.where, batch, KEYS);
    if (batch.has("collector.mask"))
      throw new InputError(`${this.where}: this batch has padding. Give it as it was before splitTrajectories.`);
    const [steps, numEnvs] = batch.batchSize;
    const ids = batch.has("collector.traj_ids") ? batch.get("collector.traj_ids").data : undefined;
    const [terminated, truncated] = ["terminated", "truncated"].map((key) => batch.get(["next", key]).data);
    const columns = batch.select(...KEYS, ...MASKS.filter((key) => batch.has(key))).transpose(0, 1);
    for (let copy = 0; copy < numEnvs; copy++) {
      const column = columns.index(copy);
      for (let t = 0, start = 0, at = copy; t < steps; t++, at += numEnvs) {
        const isDone = terminated[at] || truncated[at];
        if (!isDone && t < steps - 1 && ids?.[at] === ids?.[at + numEnvs]) continue;
        const id = ids?.[at] ?? copy;
        const piece = column.slice(start, t + 1).clone();
        start = t + 1;
        // Separate rollouts reuse columns and ids, and a reset by hand leaves no flag.
        if (!follows(this.open.get(id), piece)) yield this.take(id);
        const pieces = this.open.get(id) ?? [];
        pieces.push(piece);
        this.open.set(id, pieces);
        if (isDone) yield this.take(id);
      }
    }
  }

  /** The episodes that never ended. */
  *rest(): Generator<TensorDict> {
    for (const id of this.open.keys()) yield this.take(id);
  }

  private take(id: number): TensorDict {
    const episode = cat(this.open.get(id) ?? []);
    this.open.delete(id);
    const last = episode.batchSize[0] - 1;
    if (!episode.get("next.terminated").data[last]) episode.get("next.truncated").data[last] = 1;
    return episode;
  }
}

function follows(earlier: readonly TensorDict[] | undefined, piece: TensorDict): boolean {
  if (!earlier) return true;
  const reached = earlier[earlier.length - 1].get("next").select("observation").slice(-1);
  return reached.leaves().every(([path, { data }]) => {
    const first = piece.get(path).data;
    return data.every((value, k) => value === first[k]);
  });
}
