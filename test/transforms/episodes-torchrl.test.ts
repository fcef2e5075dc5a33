import { readFileSync } from "node:fs";
import {
  ActionDiscretizer,
  ActionMask,
  ClipActions,
  DiscreteActionProjection,
  FrameSkip,
  InitTracker,
  NoopReset,
  Primer,
  RescaleAction,
  RewardClipping,
  RewardScaling,
  RewardSign,
  RewardSum,
  RewardToGo,
  StepCounter,
  TensorDict,
  type Transform,
  defineEnv,
  make,
  spec,
  tensor,
} from "lockstep-rl";
import { expect, it } from "vitest";
import { flat } from "../support/envs.js";
import { expectTrace, readTraces, replay } from "../support/scripted.js";

const traces = readTraces("episodes");
const { projection, mask } = JSON.parse(
  readFileSync(new URL("../traces/torchrl/choices.json", import.meta.url), "utf8"),
) as {
  projection: Record<"stored" | "widened" | "given" | "received", number[][]>;
  mask: { mask: boolean[][]; sampled: number[][] };
};

it.each<[string, Transform]>([
  ["RewardSign", new RewardSign()],
  ["RewardSum", new RewardSum()],
  ["RewardScaling", new RewardScaling({ loc: 0.5, scale: 0.1 })],
  ["RewardClipping", new RewardClipping({ low: -1, high: 0.75 })],
  ["StepCounter", new StepCounter({ maxSteps: 3 })],
  ["InitTracker", new InitTracker()],
  ["Primer", new Primer({ specs: { hidden: spec.box({ shape: [2] }) }, initial: 0.5 })],
  ["FrameSkip", new FrameSkip({ n: 3 })],
  ["NoopReset", new NoopReset({ noops: 2, random: false })],
  ["RescaleAction", new RescaleAction()],
  ["ClipActions", new ClipActions()],
  ["ActionDiscretizer median", new ActionDiscretizer({ numIntervals: 3 })],
  ["ActionDiscretizer low", new ActionDiscretizer({ numIntervals: 3, sampling: "low" })],
  ["ActionDiscretizer high", new ActionDiscretizer({ numIntervals: 3, sampling: "high" })],
])("%s gives TorchRL's values", (name, transform) => {
  expectTrace(traces[name], [transform]);
});

it("RewardToGo gives TorchRL's values", () => {
  const trace = traces.RewardToGo;
  const sums = new RewardToGo({ gamma: 0.5 }).apply(replay(trace, []).rollout);
  expect(flat(sums, "next.reward")).toEqual(trace.rollout["next.to_go"].data);
});

it("DiscreteActionProjection gives TorchRL's values both ways", async () => {
  const transform = new DiscreteActionProjection({ maxActions: 5 });
  const actions = (rows: number[][]) => new TensorDict({ action: tensor(rows, { dtype: "bool" }) }, [4]);
  expect(flat(transform.apply(actions(projection.stored)), "action")).toEqual(projection.widened.flat());
  const echo = defineEnv({
    id: "Echo-v0",
    observation: spec.box({ shape: [3] }),
    action: spec.oneHot(3),
    reset: () => ({ got: [false, false, false] }),
    step(state, action) {
      state.got = action;
      return { reward: 0 };
    },
    observe: ({ got }) => got.map(Number),
  });
  const env = await make(echo, { numEnvs: 4, transforms: [transform] });
  env.reset();
  expect(flat(env.step(actions(projection.given)), "next.observation")).toEqual(projection.received.flat());
});

it("ActionMask leaves random actions the choices that TorchRL does", async () => {
  const gated = defineEnv({
    id: "Gated-v0",
    observation: spec.box({ shape: [4], dtype: "bool" }),
    action: spec.discrete(4),
    params: { row: 0 },
    reset: ({ params }) => ({ row: params.row }),
    step: () => ({ reward: 0 }),
    observe: ({ row }) => mask.mask[row],
  });
  const transforms = [new ActionMask({ inKey: "observation" })];
  const batch = (await make(gated, { numEnvs: 3, params: { row: [0, 1, 2] }, transforms })).rollout(100);
  expect([0, 1, 2].map((i) => [...new Set(flat(batch.index(i, "env"), "action"))].sort())).toEqual(mask.sampled);
});
