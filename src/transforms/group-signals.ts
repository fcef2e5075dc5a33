import { InputError } from "../checks/errors.js";
import type { Copies } from "../envs/copies.js";
import type { Signals } from "../envs/stage.js";
import { formatKey } from "../tensordict/key.js";
import { describeEntry } from "../tensordict/tensordict.js";
import type { Side } from "./side.js";

const FLAGS = ["mask", "terminated", "truncated", "done"];
/** What every group keeps through all transforms. */
export const GROUP_KEYS = [...FLAGS, "reward"];

/** Refuses a transform that takes from a group what policies and learners go by. */
export function checkGroupsKept(outputs: Side, inputs: Side, groups: readonly string[]): void {
  for (const group of groups) {
    const lost = GROUP_KEYS.find((key) => {
      const path = [group, key];
      return (
        !outputs.buffers.has(path) || describeEntry(outputs.buffers.get(path)) !== describeEntry(outputs.before(path))
      );
    });
    const key = lost ?? (inputs.buffers.has([group, "action"]) ? undefined : "action");
    if (key === undefined) continue;
    throw new InputError(`${outputs.where}: ${formatKey([group, key])} must stay as it is. Leave it out of the keys.`);
  }
}

/** For a transform that ends episodes: the hooks that end each live agent's with them. */
export function endAgentsWith(outputs: Side, root: Signals): ((copies: Copies) => void)[] {
  return outputs.groups.map((group) => {
    const slots = FLAGS.map((key) => outputs.read([group, key]));
    const before = slots.map(({ data }) => data);
    const [mask, terminated, truncated, done] = slots.map(({ spec }, k) => outputs.write([group, FLAGS[k]], spec));
    const { size } = slots[0].spec;
    return (copies) => {
      for (const i of copies) {
        for (let at = i * size; at < (i + 1) * size; at++) {
          const ends = root.done[i] & (before[3][at] ^ 1);
          mask[at] = before[0][at] & (ends ^ 1);
          terminated[at] = before[1][at] | (ends & root.terminated[i]);
          truncated[at] = before[2][at] | (ends & (root.terminated[i] ^ 1));
          done[at] = before[3][at] | ends;
        }
      }
    };
  });
}
