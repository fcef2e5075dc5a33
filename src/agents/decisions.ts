// Turns the rollouts of several agents into rollouts of one: each agent's own moves, end to end.
import { type Entry, TensorDict } from "../tensordict/tensordict.js";
import { Tensor, zeros } from "../tensordict/tensor.js";

/** An agent's place in a batch. */
export interface Place {
  readonly group: string;
  readonly index: number;
}

/** Frames are the rows of a [time, env] batch. */
interface Moves extends Place {
  /** The frame at which each move was made, and the last one before the agent's next move or its end. */
  readonly first: number[];
  readonly last: number[];
}

/** What a central critic sees of a batch's root, or of its `next`: entries that have a row for each frame. */
export type Overview = (side: TensorDict) => TensorDict;

/**
 * A batch of size [moves, 1] for a learner of one agent. A move earns all that its agent gets until the next, and leads
 * to what the agent then sees. Where a run of moves breaks off, its last is marked as truncated.
 *
 * A move is left out if its outcome is unknown, as the agent is still waiting when the batch or the episode is cut.
 *
 * @param turnBased - Whether what an agent sees while it waits has no value to go by.
 */
export function decisionsOf(
  batch: TensorDict,
  places: readonly Place[],
  turnBased: boolean,
  overview?: Overview,
): TensorDict {
  const outcomes: Outcomes = { reward: [], terminated: [], truncated: [] };
  const all = places.map((place) => findMoves(batch, place, turnBased, outcomes));
  const size = [outcomes.reward.length, 1];
  const next = batch.get("next");
  const result = new TensorDict({}, size, ["time", "env"]);
  const own = (side: TensorDict, key: string, frames: "first" | "last"): Entry =>
    gather(size, all, frames, ({ group }) => side.get<Entry>([group, key]), true);
  const has = (key: string): boolean => all.every(({ group }) => batch.has([group, key]));
  for (const key of ["observation", "action", "raw_action", "action_mask", "log_prob"].filter(has))
    result.set(key, own(batch, key, "first"));
  result.set("next.observation", own(next, "observation", "last"));
  result.set("next.reward", new Tensor(Float32Array.from(outcomes.reward), size, "float32"));
  for (const key of ["terminated", "truncated"] as const)
    result.set(["next", key], new Tensor(Uint8Array.from(outcomes[key]), size, "bool"));
  if (!overview) return result;
  for (const [side, to, frames] of [
    [batch, result, "first"],
    [next, result.get("next"), "last"],
  ] as const) {
    const whole = overview(side);
    to.set("critic.observation.own", to.get<Entry>("observation"));
    to.set(
      "critic.observation.all",
      gather(size, all, frames, () => whole, false),
    );
  }
  return result;
}

type Outcomes = Record<"reward" | "terminated" | "truncated", number[]>;

function findMoves(batch: TensorDict, place: Place, turnBased: boolean, outcomes: Outcomes): Moves {
  const [steps, numEnvs] = batch.batchSize;
  const acts = batch.get([place.group, "mask"]).data;
  const [actsNext, reward, terminated, done] = ["mask", "reward", "terminated", "done"].map(
    (key) => batch.get(["next", place.group, key]).data,
  );
  const agents = acts.length / (steps * numEnvs);
  const moves: Moves = { ...place, first: [], last: [] };
  const breakOff = (): void => {
    const at = outcomes.reward.length - 1;
    if (at >= 0 && !outcomes.terminated[at]) outcomes.truncated[at] = 1;
  };
  for (let copy = 0; copy < numEnvs; copy++) {
    let [first, earned] = [-1, 0];
    for (let frame = copy; frame < steps * numEnvs; frame += numEnvs) {
      const at = frame * agents + place.index;
      if (acts[at]) [first, earned] = [frame, 0];
      if (first < 0) continue;
      earned += reward[at];
      if (!actsNext[at] && !done[at]) continue;
      if (actsNext[at] || terminated[at] || !turnBased) {
        moves.first.push(first);
        moves.last.push(frame);
        outcomes.reward.push(earned);
        outcomes.terminated.push(terminated[at]);
        outcomes.truncated.push(0);
      }
      if (done[at]) breakOff();
      first = -1;
    }
    breakOff();
  }
  return moves;
}

/** @param isStacked - Whether a frame has a row for each agent, and not one for all. */
function gather(
  size: number[],
  all: readonly Moves[],
  frames: "first" | "last",
  entryOf: (moves: Moves) => Entry,
  isStacked: boolean,
): Entry {
  const sources = all.map((moves) => new TensorDict({ entry: entryOf(moves) }));
  const result = new TensorDict({}, size);
  for (const [path, { shape, dtype }] of sources[0].leaves()) {
    const rows = zeros([...size, ...shape.slice(isStacked ? 3 : 2)], dtype);
    const width = rows.data.length / size[0];
    let to = 0;
    all.forEach((moves, k) => {
      const { data, shape: own } = sources[k].get(path);
      const [agents, index] = isStacked ? [own[2], moves.index] : [1, 0];
      for (const frame of moves[frames])
        for (let from = (frame * agents + index) * width, end = from + width; from < end;)
          rows.data[to++] = data[from++];
    });
    result.set(path, rows);
  }
  return result.get<Entry>("entry");
}
