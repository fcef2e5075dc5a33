import { on } from "node:events";
import { type Key, emitKeypressEvents } from "node:readline";
import { InputError } from "../checks/errors.js";
import type { Env } from "../envs/env.js";
import { make } from "../registry/make.js";
import { Screen } from "../render/screen.js";
import { DiscreteSpec } from "../specs/discrete.js";
import { formatReturn } from "../training/format.js";
import { exitCodeOf } from "./interrupt.js";
import { mergeOptions, parseSetting } from "./options.js";

/** `lockstep play <env>`: a person plays, a step for each key. */
export async function playByKeys(
  source: string,
  { set = [], ...options }: { set?: string[]; seed?: number; maxSteps?: number },
): Promise<void> {
  const env = await make(source, mergeOptions([...set.map(parseSetting), { ...options, numEnvs: 1 }]));
  const { stdin } = process;
  try {
    const actions = actionsByKey(env);
    const show = viewer(env, actions);
    const { core, stage } = env;
    const { done } = stage.port.signals;
    const mask = stage.port.output.has("action_mask") ? stage.port.output.get("action_mask").data : undefined;
    stage.reset(core.all, {});
    emitKeypressEvents(stdin);
    if (stdin.isTTY) stdin.setRawMode(true);
    const ended = new AbortController();
    stdin.once("end", () => setImmediate(() => ended.abort()));
    show();
    try {
      for await (const event of on(stdin, "keypress", { signal: ended.signal })) {
        const [, { name = "", ctrl }] = event as [string, Key];
        if (ctrl && name === "c") process.exitCode = exitCodeOf("SIGINT");
        if (ctrl ? name === "c" || name === "d" : name === "escape" || (name === "q" && !actions.has(name))) return;
        const action = actions.get(name);
        if (done[0]) stage.reset(core.all, {});
        else if (action === undefined || mask?.[action] === 0) continue;
        else {
          stage.port.input.get("action").data[0] = action;
          stage.step(core.all);
        }
        show();
      }
    } catch (error) {
      if (!ended.signal.aborted) throw error;
    }
  } finally {
    if (stdin.isTTY) stdin.setRawMode(false);
    env.close();
  }
}

/** A digit takes the action of that number. */
function actionsByKey({ id, actionSpec, groups, core }: Env): Map<string, number> {
  if (groups.length > 0)
    throw new InputError(`Keys can play one agent, but ${id} has several. Train them, and play the run.`);
  if (!(actionSpec instanceof DiscreteSpec))
    throw new InputError(
      `Keys can play only a discrete action, but that of ${id} is a ${String(actionSpec)}. Train an agent, and play its run.`,
    );
  const { display } = core.description;
  const digits = Array.from({ length: Math.min(10, actionSpec.n) }, (_, action): [string, number] => [
    String(action),
    action,
  ]);
  return new Map([...digits, ...Object.entries(display ? (display.keys ?? {}) : {})]);
}

function viewer({ core, stage, renderFps, renderModes }: Env, actions: ReadonlyMap<string, number>): () => void {
  const screen = new Screen(renderFps);
  const keys = [...actions.keys()];
  const named = keys.filter((key) => !/^\d$/.test(key));
  const help = `Keys: ${(named.length > 0 ? named : keys).join(", ")}. Esc quits.`;
  const { done, terminated } = stage.port.signals;
  return () => {
    const seen = stage.port.output
      .select("observation")
      .leaves()
      .flatMap(([, { data }]) => [...data.subarray(0, 20)]);
    const picture =
      renderModes.length > 0
        ? core.renderer.drawing("lockstep play").text(0, screen.room)
        : `observation ${seen.join(", ")}`;
    const status = `step ${core.episodeLength[0]}  return ${formatReturn(core.episodeReturn[0])}`;
    const next = done[0] ? `${terminated[0] ? "terminated" : "truncated"}. Any key starts again.` : help;
    screen.show(`${picture.replace(/\n$/, "")}\n${status}  ${next}`);
  };
}
