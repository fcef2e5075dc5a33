import { messageOf } from "../../checks/errors.js";
import type { Env } from "../../envs/env.js";
import { Fault, type Finding, error, warning } from "./finding.js";
import { Player, digest } from "./player.js";
import type { Subject } from "./subject.js";

const FRAMES = 4;
const STEPS_BETWEEN = 5;

/** If it renders: both kinds of frame work, follow the state, and change nothing. */
export function checkRendering(subject: Subject): Finding[] {
  const env = subject.open();
  if (env.renderModes.length === 0) return [];
  const { seed } = subject;
  const unwatched = new Player(subject.open(), { seed }).start().play(FRAMES * STEPS_BETWEEN);
  const player = new Player(env, { seed }).start();
  const frames = new Set<string>();
  for (let k = 0; k < FRAMES; k++) {
    frames.add(frameOf(env, 0));
    if (k === 0) frameOf(env, env.numEnvs - 1);
    player.play(STEPS_BETWEEN);
  }
  const difference = player.differenceFrom(unwatched);
  if (difference !== undefined) {
    const advice = "Rendering must only read: change no state, and draw no random numbers.";
    return [error("render", `Rendering changes what happens next: ${difference}.`, advice)];
  }
  const shown = player.histories[0]
    .filter(({ move }) => move === "step")
    .filter((_, t) => (t + 1) % STEPS_BETWEEN === 0);
  const moved = new Set(shown.slice(0, -1).map(({ digests }) => digests[0])).size === FRAMES - 1;
  if (frames.size > 1 || !moved) return [];
  return [warning("render", "Every frame is the same, though the observation changes.", "Draw the copy's state.")];
}

function frameOf(env: Env, copy: number): string {
  try {
    return `${digest(env.render({ mode: "rgb_array", copy }).data)} ${env.render({ mode: "ansi", copy })}`;
  } catch (thrown) {
    throw new Fault("render", messageOf(thrown), "Return text or an image, or draw on the canvas, for any state.");
  }
}
