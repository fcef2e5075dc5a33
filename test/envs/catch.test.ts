import { checkEnv, make } from "lockstep-rl";
import { expect, it } from "vitest";
import { COLORS } from "../../src/envs/classic/drawings.js";
import { Catch } from "../../src/envs/toy/catch.js";
import { acting, flat } from "../support/envs.js";
import { colorAt } from "../support/pictures.js";

const lit = (pixels: number[]): number[] => pixels.flatMap((value, at) => (value === 255 ? [at] : []));

it.each([
  ["left", 0, [1, 0, 0, 0, 0, 0, 0, 0, 0]],
  ["nowhere", 1, [2, 2, 2, 2, 2, 2, 2, 2, 2]],
  ["right", 2, [3, 4, 4, 4, 4, 4, 4, 4, 4]],
])("moves the paddle %s within the walls, and pays when the ball lands", (_name, action, paddles) => {
  const batch = new Catch({ numEnvs: 40 }).rollout(9, (td) => acting(td, action));
  const columns = new Set<number>();
  for (let copy = 0; copy < 40; copy++) {
    const [column, start] = lit(flat(batch.index(0).index(copy), "observation"));
    expect(start).toBe(47);
    columns.add(column);
    paddles.forEach((paddle, t) => {
      const step = batch.index(t).index(copy);
      expect(new Set(lit(flat(step, "next.observation")))).toEqual(new Set([5 * (t + 1) + column, 45 + paddle]));
      const ending = t < 8 ? [0, 0] : [paddle === column ? 1 : -1, 1];
      expect([...flat(step, "next.reward"), ...flat(step, "next.terminated")]).toEqual(ending);
    });
  }
  expect(columns).toEqual(new Set([0, 1, 2, 3, 4]));
});

it("shows a uint8 image, and passes the checker", async () => {
  const { shape, dtype } = (await make("Catch-v0")).reset().get("observation");
  expect([shape, dtype]).toEqual([[1, 10, 5, 1], "uint8"]);
  // The fixed length of an episode is part of the task: the ball's height shows the time left.
  expect((await checkEnv("Catch-v0")).filter(({ message }) => !message.includes("exactly 9 steps"))).toEqual([]);
});

it("draws the ball and the paddle in their cells", () => {
  const env = new Catch();
  env.reset();
  env.state.set([3, 4, 1]);
  const image = env.render({ mode: "rgb_array" });
  const at = (row: number, column: number): string => colorAt(image, 40 * column + 20, 40 * row + 15);
  expect([at(3, 4), at(3, 3), at(9.5, 1), at(9.5, 2)]).toEqual([COLORS.orange, COLORS.sky, COLORS.blue, COLORS.sky]);
});
