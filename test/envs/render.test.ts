import { expect, expectTypeOf, it, onTestFinished, vi } from "vitest";
import {
  type Env,
  type EnvDefinition,
  Pixels,
  type RgbImage,
  StepCounter,
  TensorDict,
  TransformedEnv,
  defineEnv,
  make,
  spec,
  tensor,
  zeros,
} from "../../src/index.js";
import { colorAt, pointsOf } from "../support/pictures.js";

type Render = EnvDefinition<never, never, { count: number }>["render"];

/** It counts its steps. */
function counter(render?: Render, display?: EnvDefinition["display"]): EnvDefinition {
  return defineEnv({
    id: "Counter-v0",
    observation: spec.box(),
    action: spec.discrete(1),
    params: { name: "a" },
    display,
    reset: () => ({ count: 0 }),
    step: (state) => ({ reward: ++state.count }),
    observe: (state) => state.count,
    render,
  });
}

const named = counter(({ count }, { params }) => `${String(params.name)}${count}`);
const two = { numEnvs: 2, params: { name: ["a", "b"] } };
const only = (key: string, mask: boolean[]): TensorDict => new TensorDict({ [key]: tensor(mask) }, [mask.length]);
const step = (env: Env, td = new TensorDict({}, [env.numEnvs])): TensorDict =>
  env.step(td.set("action", env.sampleAction()));

it("renders any copy, through transforms, with types that follow the mode", async () => {
  const env = await make(named, { ...two, transforms: [new StepCounter()] });
  env.rollout(3);
  expect([env.render(), env.render({ copy: 1 })]).toEqual(["a3", "b3"]);
  expect([env.renderMode, env.renderModes.length, env.renderFps]).toEqual([undefined, 5, 10]);
  expectTypeOf(env.render({ mode: "ansi" })).toEqualTypeOf<string>();
  expectTypeOf(env.render({ mode: "rgb_array" })).toEqualTypeOf<RgbImage>();
});

it("collects each copy's frames since its last reset or render", async () => {
  const env = await make(named, { ...two, renderMode: "ansi_list" });
  env.rollout(1);
  step(env, only("_step", [true, false]));
  expect(env.render({ mode: "ansi" })).toBe("a2");
  expect([env.render(), env.render()]).toEqual([["a0", "a1", "a2"], []]);
  step(env);
  env.reset(only("_reset", [true, false]));
  expect([env.render(), env.render({ copy: 1 })]).toEqual([["a0"], ["b0", "b1", "b2"]]);
});

it("refuses a step, and loses nothing, once the frames pass 1 GiB", async () => {
  // The frames share one block of memory, so that the test needs little.
  const image = zeros([4096, 4096, 3], "uint8");
  image.clone = () => image;
  const env = await make(
    counter(() => image),
    { renderMode: "rgb_array_list" },
  );
  const fitting = Math.floor(2 ** 30 / image.data.length);
  env.rollout(fitting);
  expect(() => step(env)).toThrow(/limit of 1 GiB/);
  expect(env.render({ mode: "rgb_array_list" }).length).toBe(fitting + 1);
  expect(step(env).get("next.observation").data[0]).toBe(fitting + 1);
});

it("draws the first copy by itself in human mode", async () => {
  const write = vi.spyOn(process.stdout, "write").mockReturnValue(true);
  onTestFinished(() => write.mockRestore());
  const env = await make(named, { ...two, renderMode: "human" });
  env.rollout(1);
  step(env, only("_step", [false, true]));
  env.render({ copy: 1 });
  expect(write.mock.calls).toEqual([["a0\n\n"], ["a1\n\n"], ["b2\n\n"]]);
});

it("changes no state or stream", async () => {
  const [plain, watched] = await Promise.all(
    ([undefined, "ansi_list"] as const).map((renderMode) => make("CartPole-v1", { numEnvs: 2, renderMode })),
  );
  expect(watched.rollout(30)).toEqual(plain.rollout(30));
  watched.render({ mode: "rgb_array" });
  expect(watched.snapshot()).toEqual(plain.snapshot());
});

it("makes a picture of text, in its colors", async () => {
  const env = await make(counter(() => "\x1b[38;2;1;2;3m█\x1b[48;5;196m \x1b[0m.", { width: 18, height: 10 }));
  env.reset();
  const image = env.render({ mode: "rgb_array" });
  expect([pointsOf(image, "#010203").length, pointsOf(image, "#ff0000").length]).toEqual([60, 60]);
  expect([colorAt(image, 0, 0), colorAt(image, 6, 9)]).toEqual(["#010203", "#ff0000"]);
});

it("hands over a copy of a returned image, and makes text of it", async () => {
  const image = zeros([1, 20, 3], "uint8");
  image.data.fill(255, 0, 3);
  const env = await make(counter(() => image));
  env.reset();
  expect(env.render({ mode: "rgb_array" })).toEqual(image);
  expect(env.render({ mode: "rgb_array" }).data).not.toBe(image.data);
  expect(env.render()).toBe("████\n████");
});

it("explains each way in which rendering can fail", async () => {
  const blind = await make(counter());
  expect(blind.renderModes).toEqual([]);
  expect(() => blind.render()).toThrow(/Counter-v0 cannot render.*render\(state\)/);
  expect(() => new TransformedEnv(blind, [new Pixels()])).toThrow(/cannot render, which Pixels needs/);
  await expect(make(counter(), { renderMode: "human" })).rejects.toThrow(/which renderMode "human" needs/);
  await expect(make(named, { renderMode: "rgb" as never })).rejects.toThrow(/"renderMode" must be "ansi" or/);
  expect(() => counter(undefined, { width: 5000 })).toThrow(/"display.width" must be at most 4096/);
  const env = await make(named);
  expect(() => env.render()).toThrow(/Call reset\(\) first/);
  env.reset();
  expect(() => env.render({ copy: 1 })).toThrow(/"copy" must be below 1, but got 1/);
  expect(() => env.render({ mode: "ansi_list" })).toThrow(/renderMode: "ansi_list"/);
  for (const [render, message] of [
    [() => undefined, /must draw on the canvas.*has undefined/],
    [() => zeros([2, 2], "uint8"), /has uint8 \[2, 2\]/],
    [() => JSON.parse("{") as string, /render\(\) threw for copy 0/],
  ] as const) {
    const broken = await make(counter(render));
    broken.reset();
    expect(() => broken.render()).toThrow(message);
  }
});

it("gives Pixels each copy's own picture, and redraws only those that moved", async () => {
  let drawn = 0;
  const bar = counter(({ count }, { canvas }) => {
    drawn++;
    canvas.view({ left: 0, right: 3, bottom: 0, top: 1 });
    canvas.rect(count, 0, 1, 1, "black");
  });
  const env = await make(bar, { numEnvs: 2, transforms: [new Pixels({ width: 3, height: 1, outKey: "observation" })] });
  const places = (td: TensorDict): number[] =>
    [0, 1].map((copy) => td.get("observation").index(copy).data.indexOf(0) / 3);
  expect(env.observationSpec).toMatchObject({ dtype: "uint8", shape: [1, 3, 3] });
  expect(places(env.reset())).toEqual([0, 0]);
  step(env);
  const snapshot = env.snapshot();
  expect(places(step(env, only("_step", [false, true])).get("next"))).toEqual([1, 2]);
  expect(places(env.reset(only("_reset", [true, false])))).toEqual([0, 2]);
  expect(places(env.restore(snapshot))).toEqual([1, 1]);
  expect(drawn).toBe(6);
});

it("gives Pixels the picture that render gives, and bounds its memory", async () => {
  const transforms = [{ name: "Pixels", options: { width: 500, height: 500 } }];
  const env = await make("Pendulum-v1", { numEnvs: 2, transforms });
  const pixels = env.reset().get("pixels").index(1).data;
  expect(Buffer.compare(pixels as Uint8Array, env.render({ mode: "rgb_array", copy: 1 }).data)).toBe(0);
  await expect(make("Pendulum-v1", { numEnvs: 3000, transforms })).rejects.toThrow(/at most 2863 for numEnvs/);
  expect(() => new Pixels().apply(env.rollout(1))).toThrow(/needs a running environment/);
});
