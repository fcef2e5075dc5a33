import { mkdirSync, truncateSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { InputError, make } from "lockstep-rl";
import { expect, it } from "vitest";
import { bitsOf } from "../support/bits.js";
import { scratchFolder } from "../support/scratch.js";
import { xml } from "./games/ball.js";

/** Writes files into a new folder, and gives the path of the first. */
function saved(files: Record<string, string | Uint8Array>): string {
  const folder = scratchFolder();
  for (const [name, contents] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), contents);
  }
  return join(folder, Object.keys(files)[0]);
}

async function played(file: string): Promise<unknown> {
  const env = await make(file, { seed: 0 });
  try {
    return bitsOf(env.rollout(3));
  } finally {
    env.close();
  }
}

it("reads a model however it was saved", async () => {
  const clean = await played(saved({ "robot.xml": xml }));
  for (const files of [
    { "ROBOT.XML": `\ufeff${xml.replaceAll("\n", "\r\n")}` },
    { "my robot é.mjcf": Buffer.from(`\ufeff${xml}`, "utf16le") },
    { "a/scene.xml": '<mujoco><include file="../b/robot.xml"/></mujoco>', "b/robot.xml": xml },
  ] as Record<string, string | Uint8Array>[]) {
    expect(await played(saved(files))).toEqual(clean);
  }
});

it("finds meshes, and sees a file that has changed", async () => {
  const cube = [0, 1, 2, 3, 4, 5, 6, 7].map((k) => `v ${k & 1} ${(k >> 1) & 1} ${k >> 2}`).join("\n");
  const model = (joint: string) => `<mujoco><compiler meshdir="assets"/><asset><mesh file="cube.obj"/></asset>
    <worldbody><body>${joint}<geom type="mesh" mesh="cube"/></body></worldbody></mujoco>`;
  const file = saved({ "robot.xml": model("<joint/>"), "assets/cube.obj": cube });
  const positions = async () => (await make(file)).reset().get("observation.qpos").shape[1];
  expect(await positions()).toBe(1);
  writeFileSync(file, model("<freejoint/>"));
  expect(await positions()).toBe(7);
});

it.each([
  ["", /robot\.xml/],
  [xml.slice(0, 200), /robot\.xml.*line/i],
  [xml.replace("<motor", "<moter"), /robot\.xml.*moter/],
  [xml.replace('joint="x"', 'joint="y"'), /robot\.xml.*'y'/],
  ['<mujoco><include file="gone.xml"/></mujoco>', /robot\.xml.*gone\.xml/],
  ['<mujoco><include file="robot.xml"/></mujoco>', /robot\.xml/],
  ["<html></html>", /robot\.xml.*html/],
  [`<mujoco><worldbody>${"<body>".repeat(5000)}${"</body>".repeat(5000)}</worldbody></mujoco>`, /robot\.xml/],
])("refuses malformed model %# with its file and the reason", async (text, message) => {
  const attempt = make(saved({ "robot.xml": text }));
  await expect(attempt).rejects.toThrow(message);
  await expect(attempt).rejects.toBeInstanceOf(InputError);
});

it("refuses a model past the limit", async () => {
  const file = saved({ "robot.xml": xml });
  truncateSync(file, 17e6);
  await expect(make(file)).rejects.toThrow("over the limit of 16 MB");
});
