// Builds a pipeline, changes it, and runs it on stored data: npx tsx examples/pipeline.ts
import {
  CatFrames,
  Compose,
  type TransformHooks,
  type Layer,
  RescaleAction,
  RewardSum,
  StepCounter,
  Transform,
  make,
  spec,
} from "lockstep-rl";

/** Adds `height`: how far above its pivot the pendulum's tip is. */
class Height extends Transform {
  bind({ outputs }: Layer): TransformHooks {
    const observation = outputs.read("observation").data;
    const height = outputs.write("height", spec.box({ low: -1, high: 1 }));
    return {
      update(copies) {
        for (const i of copies) height[i] = observation[3 * i];
      },
    };
  }
}

const features = new Compose([new Height(), new CatFrames({ n: 3, padding: "same" }), new RewardSum()]);
const env = await make("Pendulum-v1", { numEnvs: 4, transforms: [features] });
const live = env.rollout(250);

const raw = (await make("Pendulum-v1", { numEnvs: 4 })).rollout(250);
console.log(`Stored and live agree: ${String(features.apply(raw).equals(live))}`);

env.insert(0, new RescaleAction()).append(new StepCounter({ maxSteps: 50 }));
console.log(env, env.actionSpec, env.outputSpec);
