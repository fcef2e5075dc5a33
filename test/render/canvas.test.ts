import fc from "fast-check";
import { expect, it } from "vitest";
import { type Canvas, type RgbImage, Tensor, tensor, zeros } from "../../src/index.js";
import { Surface } from "../../src/render/canvas.js";
import { halfBlocks } from "../../src/render/half-blocks.js";
import { colorAt, pointsOf } from "../support/pictures.js";

/** A picture whose view is its pixels, with y down. */
function draw(width: number, height: number, paint: (canvas: Surface) => void): RgbImage {
  const [canvas, image] = [new Surface(width, height), zeros([height, width, 3], "uint8")];
  canvas.begin(image.data);
  canvas.view({ left: 0, right: width, top: 0, bottom: height });
  paint(canvas);
  return image;
}

const inkOf = ({ data }: RgbImage): number => data.reduce((sum, value) => sum + 255 - value, 0) / (3 * 255);

it.each<[string, (canvas: Canvas) => void, number]>([
  ["a rectangle", (c) => c.rect(3.3, 4.6, 10.5, 7.2, "black"), 10.5 * 7.2],
  ["a rectangle given backwards", (c) => c.rect(20, 20, -5.5, -4, "black"), 22],
  ["a disc", (c) => c.circle(20.2, 19.7, 12, "black"), 144 * Math.PI],
  ["a quarter disc in the corner", (c) => c.circle(0, 0, 20, "black"), 100 * Math.PI],
  ["a line", (c) => c.line(6, 6, 30, 24, 5, "black"), 30 * 5 + 6.25 * Math.PI],
  ["a triangle", (c) => c.polygon([2.5, 3, 32.5, 3, 11, 33], "black"), 450],
  ["a bow tie", (c) => c.polygon([0, 0, 20, 20, 20, 0, 0, 20], "black"), 200],
  ["a polygon far beyond the edges", (c) => c.polygon([-1e9, -1e9, 1e9, 1e9, -1e9, 1e9], "black"), 800],
])("inks the area of %s", (_, paint, area) => {
  expect(inkOf(draw(40, 40, paint)) / area).toBeCloseTo(1, 2);
});

it("blends by the share of a pixel that is covered", () => {
  const image = draw(3, 1, (c) => c.rect(0.75, 0, 1.25, 1, "#f00"));
  expect([0, 1, 2].map((x) => colorAt(image, x, 0))).toEqual(["#ffbfbf", "#ff0000", "#ffffff"]);
});

it("centres the view, keeps its shape, and has y up", () => {
  const image = draw(8, 4, (c) => {
    c.view({ left: -1, right: 1, bottom: -1, top: 1 });
    c.rect(0.5, 0.5, 0.5, 0.5, "blue");
  });
  expect(pointsOf(image, "#0000ff")).toEqual([[5.5, 0.5]]);
});

it("never draws outside its own picture, whatever the numbers", () => {
  const number = fc.oneof(fc.double(), fc.double({ min: -20, max: 20 }));
  const property = fc.property(fc.array(number, { minLength: 6, maxLength: 6 }), (numbers) => {
    const [a, b, c, d, e] = numbers;
    const size = 3 * 6 * 5;
    const data = new Uint8Array(3 * size).fill(7);
    const canvas = new Surface(6, 5);
    canvas.begin(data, size);
    canvas.rect(a, b, c, d, "red");
    canvas.line(a, b, c, d, e, "red");
    canvas.circle(a, b, c, "red");
    canvas.polygon(numbers, "red");
    canvas.text(a, b, "Hi", c, "red");
    expect(new Set([...data.subarray(0, size), ...data.subarray(2 * size)])).toEqual(new Set([7]));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

it("shrinks an image to its means, and enlarges it to blocks on black", () => {
  const gray = (values: number[], shape: number[]): RgbImage =>
    new Tensor(Uint8Array.from(values.flatMap((value) => [value, value, value])), [...shape, 3], "uint8");
  expect(draw(1, 1, (c) => c.image(gray([0, 100, 200, 100], [2, 2])))).toEqual(gray([100], [1, 1]));
  expect(draw(4, 2, (c) => c.image(gray([9], [1, 1])))).toEqual(gray([0, 9, 9, 0, 0, 9, 9, 0], [2, 4]));
});

it("writes two pixels in each character", () => {
  const image = draw(5, 2, (c) => {
    c.rect(0, 0, 2, 1, "black");
    c.rect(1, 1, 2, 1, "black");
  });
  expect(halfBlocks(image, false)).toBe("▀█▄");
  const column = tensor([[[1, 2, 3]], [[4, 5, 6]]], { dtype: "uint8" });
  expect(halfBlocks(column, true)).toBe("\x1b[38;2;1;2;3m\x1b[48;2;4;5;6m▀\x1b[0m");
});

it("explains a wrong color, view or polygon", () => {
  const canvas = new Surface(1, 1);
  expect(() => canvas.clear("reddish")).toThrow(/must be "#rrggbb".*got "reddish"/);
  expect(() => canvas.view({ left: 0, right: 0, bottom: 0, top: 1 })).toThrow(/around some area/);
  expect(() => canvas.polygon([0, 0, 1], "red")).toThrow(/flat list/);
});
