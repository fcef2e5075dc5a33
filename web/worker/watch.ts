// Plays the latest policy in a few copies, at the environment's own pace, through the small player that a game would use.
import { type Env, InputError, type PolicyFiles, type TensorDict, stepMdp } from "lockstep-rl";
import { Player } from "lockstep-rl/player";
import { plainReader, plainWriter } from "../../src/specs/plain.js";
import type { Stage } from "../protocol.js";
import type { Controls } from "./learn.js";
import { makeStage } from "./stage.js";

const COPIES = 9;
const [WIDTH, HEIGHT] = [252, 210];
/** Drawing takes time from learning where cores are few, so a faster environment takes several steps a picture. */
const MOST_PICTURES_A_SECOND = 17;

export async function watch(stage: Stage, controls: Controls): Promise<void> {
  const env = await makeStage(stage, COPIES, "watch");
  const stepsPerPicture = Math.ceil(env.renderFps / MOST_PICTURES_A_SECOND);
  const paint = painterOf(env);
  const earned = new Float64Array(COPIES);
  let td = env.reset();
  let [files, player, states]: [PolicyFiles?, Player?, Float32Array[]?] = [];
  for (;;) {
    const due = performance.now() + (1000 * stepsPerPicture) / env.renderFps;
    controls.report({ type: "tiles", tiles: Array.from(earned, (sum, i) => ({ earned: sum, picture: paint?.(i) })) });
    await new Promise((resolve) => setTimeout(resolve, due - performance.now()));
    await controls.unpaused();
    if (controls.files && controls.files !== files) {
      const latest = (player = playerFor(env, (files = controls.files)));
      states ??= Array.from(earned, () => latest.initialState());
    }
    for (let step = 0; step < stepsPerPicture; step++) {
      td.set("action", env.sampleAction());
      if (player && states) act(env, td, player, states);
      const transition = env.step(td);
      const [rewards, done] = [transition.get("next.reward").data, transition.get("next.done")];
      earned.forEach((sum, i) => (earned[i] = done.data[i] ? 0 : sum + rewards[i]));
      states?.forEach((state, i) => done.data[i] && state.fill(0));
      td = env.reset(stepMdp(transition).set("_reset", done));
    }
  }
}

function playerFor(env: Env, files: PolicyFiles): Player {
  const player = new Player(files);
  const { userDefinedMetadata } = JSON.parse(files.model) as {
    userDefinedMetadata: { lockstep: Record<string, unknown> };
  };
  for (const key of ["observationSpec", "actionSpec"] as const) {
    if (JSON.stringify(userDefinedMetadata.lockstep[key]) === JSON.stringify(env[key])) continue;
    throw new InputError(
      `This policy was not made for ${env.id} with these transforms. Choose its own, and load it again.`,
    );
  }
  return player;
}

function act(env: Env, td: TensorDict, player: Player, states: Float32Array[]): void {
  const observation = plainReader(td.get("observation"));
  const mask = td.has("action_mask") ? plainReader(td.get("action_mask")) : undefined;
  const write = plainWriter(env.actionSpec, td.get("action"), "The policy", ["action"]);
  states.forEach((state, i) =>
    write(i, player.act(observation(i), { state, actionMask: mask?.(i) as boolean[] | undefined })),
  );
}

function painterOf(env: Env): ((copy: number) => ImageData) | undefined {
  if (env.renderModes.length === 0) return undefined;
  const paint = env.core.renderer.drawing("The playground").painter(WIDTH, HEIGHT);
  const rgb = new Uint8Array(3 * WIDTH * HEIGHT);
  return (copy) => {
    paint([copy], rgb, copy);
    const picture = new ImageData(WIDTH, HEIGHT);
    const pixels = new Uint32Array(picture.data.buffer);
    for (let k = 0, at = 0; k < pixels.length; k++, at += 3)
      pixels[k] = rgb[at] | (rgb[at + 1] << 8) | (rgb[at + 2] << 16) | (255 << 24);
    return picture;
  };
}
