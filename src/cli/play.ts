import { accessSync, constants, lstatSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import { nextTurn } from "../collectors/next-turn.js";
import type { Pictures } from "../envs/pictures.js";
import type { Env } from "../envs/env.js";
import { type Policy, bindPolicy } from "../envs/policy.js";
import { PolicyState } from "../envs/policy-state.js";
import { findRegistration } from "../registry/registry.js";
import { Surface } from "../render/canvas.js";
import { encodeGif, fpsSchema } from "../render/gif.js";
import type { RgbImage } from "../render/image.js";
import { Screen } from "../render/screen.js";
import { zeros } from "../tensordict/tensor.js";
import { openRun } from "../training/evaluation.js";
import { reasonOf } from "../files/read.js";
import { writing } from "../training/files.js";
import { formatCount, formatReturn } from "../training/format.js";
import { catchSignals, exitCodeOf } from "./interrupt.js";
import { playByKeys } from "./keyboard.js";
import { parseValue, parseWhole } from "./values.js";

export interface PlayFlags {
  episodes?: string;
  seed?: string;
  best?: boolean;
  gif?: string;
  fps?: string;
  maxSteps?: string;
  set?: string[];
}

/** Where an episode is left if the environment has no time limit. */
const DEFAULT_MAX_STEPS = 1000;
const MOST_GIF_FRAMES = 10_000;
/** The range of a GIF's longer side. Pictures outside it are scaled by a whole factor. */
const GIF_SIDE = { least: 400, most: 1024 };
const STATUS_HEIGHT = 28;

/** A copy whose state is ready to be drawn, and a line about it. */
interface Moment {
  readonly copy: number;
  readonly status: string;
}

/** `lockstep play`. */
export async function playCommand(run: string, flags: PlayFlags): Promise<void> {
  const episodes = parseWhole("--episodes", flags.episodes, 1) ?? 1;
  const maxSteps = parseWhole("--max-steps", flags.maxSteps, 1);
  const seed = parseWhole("--seed", flags.seed);
  if (isEnvironment(run)) {
    const flag = (["best", "episodes", "gif", "fps"] as const).find((name) => flags[name] !== undefined);
    if (flag)
      throw new InputError(`--${flag} is for a run's folder, but ${show(run)} is an environment. Train on it first.`);
    await playByKeys(run, { set: flags.set, seed, maxSteps });
    return;
  }
  if (flags.set)
    throw new InputError("A run keeps its options, so --set is only for an environment that you play by keys.");
  const fps = parseFps(flags.fps);
  if (flags.gif !== undefined) checkNewFile(flags.gif);
  const { env, policy } = await openRun(run, { seed, best: flags.best });
  const stop = new AbortController();
  const release = catchSignals(["SIGINT"], () => stop.abort());
  try {
    const drawing = env.core.renderer.drawing("lockstep play");
    const limit = maxSteps ?? (env.maxSteps < Infinity ? Infinity : DEFAULT_MAX_STEPS);
    const moments = play(env, policy, episodes, limit, stop.signal);
    if (flags.gif === undefined) await watch(moments, drawing, fps ?? env.renderFps, stop.signal);
    else await record(moments, drawing, fps ?? env.renderFps, flags.gif);
    if (stop.signal.aborted) process.exitCode = exitCodeOf("SIGINT");
  } finally {
    release();
    env.close();
  }
}

function isEnvironment(name: string): boolean {
  if (statSync(name, { throwIfNoEntry: false })?.isDirectory()) return false;
  return findRegistration(name) !== undefined || /\.[cm]?[jt]sx?(?::.+)?$|-v\d+$/i.test(name);
}

/** The episodes of an evaluation, one after another. It pauses after each reset and each step. */
function* play(env: Env, policy: Policy, episodes: number, maxSteps: number, signal: AbortSignal): Generator<Moment> {
  const { core, stage } = env;
  const state = new PolicyState(env.numEnvs);
  const { act } = bindPolicy(policy, stage.port, { where: env.id, random: core.actionRandom, greedy: true, state });
  const { done, terminated } = stage.port.signals;
  core.evaluating = true;
  stage.reset(core.all, {});
  for (let episode = 0; episode < episodes; episode++) {
    const copy = episode % env.numEnvs;
    const copies = [copy];
    if (episode >= env.numEnvs) stage.reset(copies, {});
    state.clear(copies);
    for (;;) {
      const steps = core.episodeLength[copy];
      const end = terminated[copy] ? "terminated" : done[copy] ? "truncated" : steps >= maxSteps ? "stopped" : "";
      const total = returnsOf(env, copy).map(formatReturn).join(" / ");
      yield { copy, status: `episode ${episode + 1}/${episodes}  step ${steps}  return ${total}  ${end}`.trimEnd() };
      if (signal.aborted) return;
      if (end) break;
      act(copies);
      stage.step(copies);
    }
  }
}

/** Each agent's, if there are few. */
function returnsOf({ core }: Env, copy: number): number[] {
  const each = core.groupReturns.flatMap(({ agents: { length }, returns }) => [
    ...returns.subarray(copy * length, (copy + 1) * length),
  ]);
  return each.length > 0 && each.length <= 4 ? each : [core.episodeReturn[copy]];
}

async function watch(moments: Iterable<Moment>, drawing: Pictures, fps: number, signal: AbortSignal): Promise<void> {
  const screen = new Screen(fps);
  for (const { copy, status } of moments) {
    const frame = `${drawing.text(copy, screen.room).replace(/\n$/, "")}\n${status}`;
    const delay = screen.nextDelay();
    // Ctrl-C cuts the wait short, which is all that its rejection means.
    await (delay > 0 ? sleep(delay, undefined, { signal }).catch(() => undefined) : nextTurn());
    if (!signal.aborted) screen.show(frame);
  }
  if (signal.aborted) screen.restore();
}

async function record(moments: Iterable<Moment>, drawing: Pictures, fps: number, file: string): Promise<void> {
  let [count, last] = [0, ""];
  async function* frames(): AsyncGenerator<RgbImage> {
    let draw: ((moment: Moment) => RgbImage) | undefined;
    for (const moment of moments) {
      if (count === MOST_GIF_FRAMES) {
        console.error(`The GIF ends here, at the limit of ${formatCount(MOST_GIF_FRAMES)} frames.`);
        return;
      }
      draw ??= framer(drawing, drawing.image(moment.copy));
      yield draw(moment);
      [count, last] = [count + 1, moment.status];
      await nextTurn();
    }
  }
  const bytes = await encodeGif(frames(), { fps });
  writing(file, () => {
    try {
      writeFileSync(file, bytes, { flag: "wx" });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EEXIST") rmSync(file, { force: true });
      throw error;
    }
  });
  console.log(`Wrote ${formatCount(count)} frames to ${file}, ending with: ${last}`);
}

/** Draws moments into one reused image, shaped as `sample` is, with the status under the picture. */
function framer(drawing: Pictures, sample: RgbImage): (moment: Moment) => RgbImage {
  const longer = Math.max(sample.shape[0], sample.shape[1]);
  const scale = Math.ceil(GIF_SIDE.least / longer) / Math.ceil(longer / GIF_SIDE.most);
  const height = Math.ceil(scale * sample.shape[0]);
  const width = Math.max(GIF_SIDE.least, Math.ceil(scale * sample.shape[1]));
  const frame = zeros([height + STATUS_HEIGHT, width, 3], "uint8");
  const paint = drawing.painter(width, height);
  const strip = new Surface(width, STATUS_HEIGHT);
  strip.begin(frame.data, 3 * width * height);
  strip.view({ left: 0, right: width, bottom: 0, top: STATUS_HEIGHT });
  return ({ copy, status }) => {
    paint([copy], frame.data, copy);
    strip.clear("#27303f");
    // A character is 0.6 of the text's height wide.
    const size = Math.min(width < 600 ? 15 : 20, (width - 16) / (0.6 * status.length));
    strip.text(8 + 0.3 * size * status.length, STATUS_HEIGHT / 2, status, size, "white");
    return frame;
  };
}

function parseFps(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  const { data } = fpsSchema.safeParse(parseValue("--fps", text));
  if (data !== undefined) return data;
  throw new InputError(`--fps must be a number from 0.01 to 1000, but got ${show(text)}.`);
}

/** Refuses before any episode is played. */
function checkNewFile(file: string): void {
  if (file === "") throw new InputError('--gif must be the path of a new file, as in "policy.gif", but is empty.');
  try {
    accessSync(dirname(file), constants.W_OK);
    if (!lstatSync(file, { throwIfNoEntry: false })) return;
  } catch (error) {
    throw new InputError(`--gif: cannot write ${file}: ${reasonOf(error)}.`);
  }
  throw new InputError(`--gif: ${file} exists already. Remove it, or give another name.`);
}
