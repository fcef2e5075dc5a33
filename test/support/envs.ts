import { type TensorDict, type Values, defineEnv, spec, tensor } from "lockstep-rl";

/** Counts up from `start`, earns `pay` a step, and terminates after `length` steps. */
export const counter = defineEnv({
  id: "Counter-v0",
  observation: spec.box({ shape: [] }),
  action: spec.discrete(3),
  params: { start: 0, length: Infinity, pay: 1 },
  reset: ({ params }) => ({ count: params.start }),
  step(state, _action, { params }) {
    state.count++;
    return { reward: params.pay, terminated: state.count - params.start >= params.length };
  },
  observe: (state) => state.count,
});

/** A random walk with nested observations, a mask, and episodes of random length. */
export const walker = defineEnv({
  id: "Walker-v0",
  observation: spec.composite({
    position: spec.box({ shape: [2] }),
    senses: spec.composite({ noise: spec.box({ low: 0, high: 1 }), side: spec.discrete(2) }),
  }),
  action: spec.discrete(3),
  maxSteps: 7,
  reset: ({ rng }) => ({ at: [rng(), rng()], noise: rng() }),
  step(state, action, { rng }) {
    state.at[0] += action - 1;
    state.noise = rng();
    return { reward: state.noise - 0.5, terminated: rng() < 0.2 };
  },
  observe: ({ at, noise }) => ({ position: at, senses: { noise, side: at[0] > 0 ? 1 : 0 } }),
  actionMask: ({ noise }) => [noise < 0.5, true, noise >= 0.5],
});

export const ints = (values: Values) => tensor(values, { dtype: "int32" });

/** `td` with the same discrete action for every copy. */
export function acting(td: TensorDict, action = 0): TensorDict {
  return td.set("action", ints(new Array<number>(td.batchSize[0]).fill(action)));
}

/** The values under `key`, flattened. */
export function flat(td: TensorDict, key: string): number[] {
  return Array.from(td.get(key).data);
}
