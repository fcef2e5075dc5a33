import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import {
  type Env,
  InputError,
  TensorDict,
  type TransformConfig,
  checkEnv,
  envSpec,
  make,
  stepMdp,
  tensor,
} from "lockstep-rl";
import { afterAll, expect, it } from "vitest";
import { BUILTIN_TRANSFORMS } from "../../src/transforms/catalog.js";

const logs = mkdtempSync(join(tmpdir(), "lockstep-"));
afterAll(() => rmSync(logs, { recursive: true }));

const one = (name: string, options: object = {}): TransformConfig => ({ name, options });
const pixels = one("Pixels", { width: 12, height: 8 });

/** Each transform, last in a pipeline that gives it something to do. */
const CASES: [id: string, ...transforms: TransformConfig[]][] = [
  ["CartPole-v1", one("ActionMask", { mask: [1, 0] })],
  ["Pendulum-v1", one("ActionDiscretizer", { numIntervals: 5, sampling: "random" })],
  ["Pendulum-v1", one("ClipActions")],
  ["CartPole-v1", one("DiscreteActionProjection", { maxActions: 5 })],
  ["Pendulum-v1", one("RescaleAction")],
  ["CartPole-v1", one("Contextual", { contexts: [{ length: 0.3 }, { gravity: 5 }], noise: 0.1, observe: "nested" })],
  ["CartPole-v1", one("FrameSkip", { n: 3 })],
  ["CartPole-v1", one("InitTracker")],
  ["CartPole-v1", one("NoopReset", { noops: 12 })],
  ["CartPole-v1", one("Primer", { specs: { hidden: { kind: "discrete", n: 9 } }, initial: "random" })],
  ["Acrobot-v1", one("StepCounter", { maxSteps: 4 })],
  ["CartPole-v1", one("StepCounter"), one("CatTensors", { inKeys: ["observation", "step_count"] })],
  ["Pendulum-v1", one("DTypeCast", { dtype: "float64" })],
  ["CartPole-v1", one("DeviceCast", { device: "shared" })],
  ["CartPole-v1", one("Exclude", { keys: ["truncated"] })],
  ["CartPole-v1", one("FiniteCheck")],
  ["CartPole-v1", pixels, one("FlattenObservation", { inKeys: ["pixels"] })],
  ["CartPole-v1", pixels, one("Permute", { inKeys: ["pixels"], dims: [2, 0, 1] })],
  ["CartPole-v1", one("Rename", { inKeys: ["observation"], outKeys: ["observation.state"] })],
  ["CartPole-v1", one("RewardSum"), one("Select", { keys: ["observation"] })],
  ["CartPole-v1", one("Unsqueeze", { dim: 0 }), one("Squeeze")],
  ["MountainCar-v0", one("Unsqueeze", { dim: -1 })],
  ["CartPole-v1", one("CatFrames", { n: 3, padding: "constant" })],
  ["Pendulum-v1", one("Clip", { low: -0.5, high: 0.5 })],
  ["CartPole-v1", pixels, one("Crop", { height: 6, left: 2 })],
  ["CartPole-v1", pixels, one("GrayScale")],
  ["Pendulum-v1", one("ObservationNorm", { loc: 1, scale: -2 })],
  ["CartPole-v1", pixels, one("Resize", { height: 5 })],
  ["CartPole-v1", one("TimeMaxPool", { n: 3 })],
  ["CartPole-v1", pixels, one("ToTensorImage")],
  ["CartPole-v1", one("VecNorm", { rewards: true })],
  ["Pendulum-v1", one("RewardClipping", { low: -2 })],
  ["Pendulum-v1", one("RewardScaling", { scale: 0.5, loc: 1 })],
  ["Pendulum-v1", one("RewardSign")],
  ["MountainCarContinuous-v0", one("RewardSum")],
  ["Acrobot-v1", pixels],
  ["CartPole-v1", one("Monitor", { path: logs })],
];
const cases = CASES.map(([id, ...transforms]) => ({ id, transforms, name: transforms[transforms.length - 1].name }));

it("has a case for every transform that runs live", () => {
  expect([...cases.map(({ name }) => name), "MultiStep", "RewardToGo"].sort()).toEqual(
    [...BUILTIN_TRANSFORMS.keys()].sort(),
  );
});

it.each(cases)("$name passes checkEnv on $id, and is remade from its JSON", async ({ id, transforms }) => {
  const findings = await checkEnv(id, { transforms, steps: 60 });
  expect(findings.filter(({ severity }) => severity === "error")).toEqual([]);
  const env = await make(id, { numEnvs: 3, transforms });
  const again = await make(JSON.parse(JSON.stringify(envSpec(env))) as ReturnType<typeof envSpec>);
  expect(again.rollout(30).equals(env.rollout(30))).toBe(true);
});

/** Appends each transform that fits what is there by then. */
async function pipeline(id: string, wanted: TransformConfig[]): Promise<Env> {
  const transforms: TransformConfig[] = [];
  for (const transform of wanted) {
    try {
      await make(id, { transforms: [...transforms, transform] });
      transforms.push(transform);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
  }
  return make(id, { numEnvs: 4, maxSteps: 40, transforms });
}

/** What the copies show at each turn, if `extra` also starts some of them again. */
function play(env: Env, extra: (turn: number) => boolean[]): TensorDict[] {
  let td = env.reset();
  return Array.from({ length: 12 }, (_, turn) => {
    const transition = env.step(td.set("action", env.sampleAction()));
    const reset = extra(turn).map((wanted, copy) => wanted || env.stage.port.signals.done[copy] === 1);
    td = env.reset(stepMdp(transition).set("_reset", tensor(reset)));
    return new TensorDict({ transition, after: td.clone() }, [4]);
  });
}

it("never changes the other copies when it resets some, whatever the pipeline", async () => {
  // Running statistics are meant to join the copies, and a frozen VecNorm is an affine map.
  const pool = cases.filter(({ name }) => name !== "VecNorm" && name !== "Monitor").map(({ transforms }) => transforms);
  const flags = fc.array(fc.boolean(), { minLength: 2, maxLength: 2 });
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom("CartPole-v1", "Pendulum-v1"),
      fc.array(fc.constantFrom(...pool), { minLength: 2, maxLength: 6, size: "max" }),
      fc.array(flags, { minLength: 12, maxLength: 12 }),
      async (id, groups, resets) => {
        const wanted = groups
          .flat()
          .map((given) => (given.name === "NoopReset" ? one("NoopReset", { noops: 2 }) : given));
        const calm = play(await pipeline(id, wanted), () => [false, false, false, false]);
        const disturbed = play(await pipeline(id, wanted), (turn) => [resets[turn][0], false, resets[turn][1], false]);
        calm.forEach((td, turn) => expect(disturbed[turn].index([1, 3]).equals(td.index([1, 3]))).toBe(true));
      },
    ),
    { seed: 3, numRuns: 120 },
  );
});
