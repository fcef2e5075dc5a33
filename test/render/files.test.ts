import { expect, it } from "vitest";
import { encodeGif, encodePng, zeros } from "../../src/index.js";

it("refuses what is not an image, or not a list of like ones", async () => {
  const image = zeros([2, 2, 3], "uint8");
  await expect(encodePng(zeros([2, 2, 3], "float32") as never)).rejects.toThrow(/expected a uint8.*got float32/);
  await expect(encodeGif([])).rejects.toThrow(/at least one frame/);
  await expect(encodeGif(undefined as never)).rejects.toThrow(/a list of images/);
  await expect(encodeGif(["text"] as never)).rejects.toThrow(/frame 0: expected a uint8/);
  await expect(encodeGif([image, zeros([2, 3, 3], "uint8")])).rejects.toThrow(/frame 1 is \[2, 3, 3\]/);
  await expect(encodeGif([image], { fps: 0 })).rejects.toThrow(/"fps" must be at least/);
});
