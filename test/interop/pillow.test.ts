import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { type RgbImage, encodeGif, encodePng, make, zeros } from "../../src/index.js";
import { python } from "../support/python.js";
import { scratchFolder } from "../support/scratch.js";

const READ = `
import json, sys
from PIL import Image, ImageSequence
image = Image.open(sys.argv[1])
frames = [(f.convert("RGB").tobytes().hex(), f.info.get("duration")) for f in ImageSequence.Iterator(image)]
print(json.dumps({"size": image.size, "loop": image.info.get("loop"), "frames": frames}))`;

function read(bytes: Uint8Array) {
  const file = join(scratchFolder(), "picture");
  writeFileSync(file, bytes);
  const { frames, ...rest } = python(READ, file) as { size: number[]; loop: number; frames: [string, number][] };
  const pixels = frames.map(([hex]) => new Uint8Array(Buffer.from(hex, "hex")));
  return { ...rest, pixels, durations: frames.map(([, duration]) => duration) };
}

function pattern(height: number, width: number, byte: (at: number) => number): RgbImage {
  const image = zeros([height, width, 3], "uint8");
  image.data.forEach((_, at) => (image.data[at] = byte(at)));
  return image;
}

it("writes a PNG that Pillow reads exactly, from a row of a batch too", async () => {
  const image = pattern(14, 5, (at) => 7 * at)
    .reshape([2, 7, 5, 3])
    .index(1);
  expect(read(await encodePng(image))).toMatchObject({ size: [5, 7], pixels: [image.data] });
});

it("writes a looping GIF that is exact for few colors, and as long as its frame rate says", async () => {
  const frames = [0, 1, 1, 2, 0, 3].map((shift) => pattern(6, 9, (at) => (at < 30 * shift ? 0 : 5 * at)));
  const { durations, ...gif } = read(await encodeGif(frames, { fps: 30 }));
  expect(gif).toEqual({ size: [9, 6], loop: 0, pixels: frames.map(({ data }) => data) });
  expect(durations).toEqual([30, 40, 30, 30, 40, 30]);
});

it("leaves out frames that a GIF cannot show, but not the last", async () => {
  const frames = Array.from({ length: 21 }, (_, k) => pattern(1, 1, () => k));
  const { durations, pixels } = read(await encodeGif(frames, { fps: 100 }));
  expect(durations).toEqual(new Array(11).fill(20));
  expect(pixels.at(-1)).toEqual(Uint8Array.of(20, 20, 20));
});

it("comes close for many colors, and for an environment's frames", async () => {
  const env = await make("MountainCar-v0", { renderMode: "rgb_array_list" });
  env.rollout(2);
  const ramp = pattern(32, 32, (at) => [8 * (Math.floor(at / 3) % 32), 8 * Math.floor(at / 96), 50][at % 3]);
  for (const frames of [[ramp], env.render({ mode: "rgb_array_list" })]) {
    const { pixels } = read(await encodeGif(frames));
    const errors = frames.map(({ data }, k) =>
      data.reduce((most, value, at) => Math.max(most, Math.abs(value - pixels[k][at])), 0),
    );
    expect(Math.max(...errors)).toBeLessThanOrEqual(24);
  }
});
