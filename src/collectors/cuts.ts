import { groupNamesIn } from "../envs/agents/groups.js";
import type { Env } from "../envs/env.js";
import { SIGNAL_SPECS, type Stage } from "../envs/stage.js";
import type { Store } from "../envs/store.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import { Layer } from "../transforms/layer.js";

/** The stage of `env`, with episodes truncated at `maxFrames`. */
export function limitEpisodes(env: Env, store: Store, maxFrames: number): Stage {
  if (maxFrames === Infinity) return env.stage;
  const layer = new Layer("maxFramesPerTraj", env.stage, store, env);
  const frames = layer.allocate("frames");
  const cut = layer.signals.truncated;
  const truncated = layer.outputs.write("truncated", SIGNAL_SPECS.truncated);
  return layer.finish({
    afterStep(copies) {
      for (const i of copies) truncated[i] = ++frames[i] >= maxFrames ? 1 : cut[i];
    },
    afterReset(copies) {
      for (const i of copies) frames[i] = 0;
    },
  }).stage;
}

/** Marks the last step of a [time, env] batch as truncated for the copies whose episodes have not `ended` there. */
export function truncateLastStep(batch: TensorDict, ended: Uint8Array): void {
  const next = batch.get("next");
  for (const group of groupNamesIn(next, next.keys())) {
    const [truncated, done] = ["truncated", "done"].map((key) => next.get([group, key]).index(-1).data);
    const agents = done.length / ended.length;
    for (let at = 0; at < done.length; at++)
      if (!ended[Math.floor(at / agents)] && !done[at]) truncated[at] = done[at] = 1;
  }
  for (const key of ["next.truncated", "next.done"]) {
    if (!batch.has(key)) continue;
    const flags = batch.get(key).index(-1).data;
    for (let i = 0; i < flags.length; i++) if (!ended[i]) flags[i] = 1;
  }
}
