import { expect, it } from "vitest";
import { Acrobot } from "../../src/envs/classic/acrobot.js";
import { CartPole } from "../../src/envs/classic/cartpole.js";
import { COLORS } from "../../src/envs/classic/drawings.js";
import { MountainCar, MountainCarContinuous } from "../../src/envs/classic/mountain-car.js";
import { Pendulum } from "../../src/envs/classic/pendulum.js";
import type { Env, RgbImage } from "../../src/index.js";
import { colorAt, pointsOf } from "../support/pictures.js";

/** The picture of a state, and its color at a point of the world, given the world's middle and its pixels a unit. */
function look(env: Env & { state: Float64Array }, state: number[], middle: [number, number], scale: number) {
  env.reset();
  env.state.set(state);
  const image: RgbImage = env.render({ mode: "rgb_array" });
  const [height, width] = image.shape;
  const at = (x: number, y: number): string =>
    colorAt(image, width / 2 + scale * (x - middle[0]), height / 2 - scale * (y - middle[1]));
  return { image, at };
}

it.each([
  [0, 0, 0.5],
  [2.3, 0.2, 0.5],
  [-1, -0.2, 0.25],
])("draws the cart at %f, and its pole leaning %f to the right", (x, angle, length) => {
  const { at, image } = look(new CartPole({ params: { length } }), [x, 0, angle, 0], [0, 0.5], 600 / 5.6);
  const cart = pointsOf(image, COLORS.blue).map(([column]) => column);
  expect(Math.abs((Math.min(...cart) + Math.max(...cart)) / 2 - (300 + (x * 600) / 5.6))).toBeLessThan(1);
  const along = (distance: number): string => at(x + distance * Math.sin(angle), distance * Math.cos(angle));
  expect([along(2 * length), along(2 * length + 0.07)]).toEqual([COLORS.orange, COLORS.sky]);
});

it.each([
  [0, 0, 1],
  [Math.PI / 2, -1, 0],
  [-Math.PI, 0, -1],
])("draws the pendulum at angle %f with its tip at (%i, %i)", (angle, x, y) => {
  const { at } = look(new Pendulum(), [angle, 0], [0, 0], 500 / 2.6);
  expect([at(x, y), at(x / 2, y / 2), at(-x + 0.03, -y)]).toEqual([COLORS.orange, COLORS.orange, COLORS.sky]);
});

it("draws the acrobot's second link from the first, and the goal at height 1", () => {
  const { at } = look(new Acrobot(), [Math.PI / 2, Math.PI / 2, 0, 0], [0, 0], 500 / 4.4);
  expect([at(0.5, 0), at(1, 1), at(1, 1.15), at(-1, 1)]).toEqual([
    COLORS.blue,
    COLORS.orange,
    COLORS.sky,
    COLORS.green,
  ]);
});

it.each([-1.2, -0.5, 0, 0.3])("stands the car on the road at %f, and the flag at the goal", (x) => {
  const height = (x: number): number => 0.45 * Math.sin(3 * x) + 0.55;
  const slope = Math.atan((height(x + 1e-6) - height(x)) / 1e-6);
  for (const [env, goal] of [
    [new MountainCar(), 0.5],
    [new MountainCarContinuous({ params: { goalPosition: -0.8 } }), -0.8],
  ] as const) {
    const { at } = look(env, [x, 0], [-0.28, 0.625], 600 / 2.08);
    const above = (distance: number): string =>
      at(x - distance * Math.sin(slope), height(x) + distance * Math.cos(slope));
    expect([above(-0.02), above(0.06), above(0.13)]).toEqual([COLORS.ground, COLORS.blue, COLORS.sky]);
    expect(at(goal + 0.03, height(goal) + 0.16)).toBe(COLORS.green);
  }
});

it.each([
  [CartPole, [400, 600, 3], 50],
  [Pendulum, [500, 500, 3], 30],
  [Acrobot, [500, 500, 3], 15],
  [MountainCar, [400, 600, 3], 30],
  [MountainCarContinuous, [400, 600, 3], 30],
])("has Gymnasium's size and rate, and plain text that follows the state: %o", (Class, shape, fps) => {
  const env = new Class();
  env.reset();
  expect([env.render({ mode: "rgb_array" }).shape, env.renderFps]).toEqual([shape, fps]);
  const [first, second] = [-0.5, 0.3].map((value) => {
    env.state[0] = value;
    return env.render({ mode: "ansi" }).split("\n").slice(0, -1).join("\n");
  });
  expect(first).toMatch(/^(?:[ ▀▄█]{0,80}(?:\n|$)){10,20}$/);
  expect(first).not.toBe(second);
});

it("shows the cart's place in text", () => {
  const env = new CartPole();
  env.reset();
  env.state.set([1.4, 0, 0, 0]);
  const lines = env.render({ mode: "ansi" }).split("\n");
  // 80 columns span -2.8 to 2.8, so the pole stands between columns 59 and 60.
  expect(lines[6]).toBe(`${" ".repeat(59)}██`);
  expect(lines.at(-1)).toBe("position +1.40  angle +0.0°");
});
