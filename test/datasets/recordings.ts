import { Collector, type Env, type TensorDict, cat, defineEnv, make, spec } from "lockstep-rl";

/** Counts its steps. Choice 2 ends it early, and is forbidden at the start. */
export const walk = defineEnv({
  id: "Walk-v0",
  observation: spec.composite({
    time: spec.discrete(6),
    body: spec.composite({ place: spec.box({ shape: [2], dtype: "float64" }), flags: spec.binary(2) }),
    view: spec.box({ low: 0, high: 255, shape: [32, 32, 3], dtype: "uint8" }),
  }),
  action: spec.discrete(3),
  maxSteps: 5,
  reset: ({ rng }) => ({ time: 0, start: rng() }),
  step: (state, action) => ({ reward: ++state.time + action / 4, terminated: action === 2 }),
  observe: ({ time, start }) => ({
    time,
    body: { place: [start, time], flags: [time % 2, 1] },
    view: new Uint8Array(32 * 32 * 3).map((_, k) => k * time),
  }),
  actionMask: ({ time }) => [true, true, time > 0],
});

export async function recorded(): Promise<{ env: Env; batches: TensorDict[] }> {
  const env = await make(walk, { numEnvs: 3, seed: 0 });
  return { env, batches: [...new Collector(env, undefined, { framesPerBatch: 12, totalFrames: 60 })] };
}

/** All steps as [rows]. */
export function rowsOf(batches: Iterable<TensorDict>): TensorDict {
  return cat(Array.from(batches, (batch) => batch.reshape([-1])));
}
