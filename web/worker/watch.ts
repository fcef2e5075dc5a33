// Plays the latest policy in a few copies, at the environment's own pace, through the small player that a game would use.
import { type Env, InputError, type PolicyFiles, type TensorDict, stepMdp } from "lockstep-rl";
import { Player } from "lockstep-rl/player";
import { plainReader, plainWriter } from "../../src/specs/plain.js";
import type { Stage } from "../protocol.js";
import type { Controls } from "./learn.js";
import { makeStage } from "./stage.js";

const COPIES = 9;
const [WIDTH, HEIGHT] = [252, 210];
const FASTEST_FPS = 30;
const PICTURE = "playground_picture";

export async function watch(stage: Stage, controls: Controls): Promise<void> {
  const bare = await makeStage(stage, 1, 0);
  const pixels = { name: "Pixels", options: { width: WIDTH, height: HEIGHT, outKey: PICTURE } };
  const transforms = [...stage.transforms, ...(bare.renderModes.length > 0 ? [pixels] : [])];
  const env = await makeStage({ ...stage, transforms }, COPIES, "watch");
  const earned = new Float64Array(COPIES);
  let td = env.reset();
  let [files, player, states]: [PolicyFiles?, Player?, Float32Array[]?] = [];
  for (;;) {
    const due = performance.now() + 1000 / Math.min(env.renderFps, FASTEST_FPS);
    controls.report({
      type: "tiles",
      tiles: Array.from(earned, (sum, i) => ({ earned: sum, picture: pictureOf(td, i) })),
    });
    await new Promise((resolve) => setTimeout(resolve, due - performance.now()));
    await controls.unpaused();
    if (controls.files && controls.files !== files) {
      const latest = (player = playerFor(env, (files = controls.files)));
      states ??= Array.from(earned, () => latest.initialState());
    }
    td.set("action", env.sampleAction());
    if (player && states) act(env, td, player, states);
    const transition = env.step(td);
    const [rewards, done] = [transition.get("next.reward").data, transition.get("next.done")];
    earned.forEach((sum, i) => (earned[i] = done.data[i] ? 0 : sum + rewards[i]));
    states?.forEach((state, i) => done.data[i] && state.fill(0));
    td = env.reset(stepMdp(transition).set("_reset", done));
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

function pictureOf(td: TensorDict, copy: number): ImageData | undefined {
  if (!td.has(PICTURE)) return undefined;
  const [{ data: rgb }, picture] = [td.get(PICTURE), new ImageData(WIDTH, HEIGHT)];
  const { data } = picture;
  for (let to = 0, from = 3 * WIDTH * HEIGHT * copy; to < data.length;) {
    data[to++] = rgb[from++];
    data[to++] = rgb[from++];
    data[to++] = rgb[from++];
    data[to++] = 255;
  }
  return picture;
}
