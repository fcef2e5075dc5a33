// The same actions through the bridge, and straight in Python.
import { type Env, type TensorDict, make, stepMdp } from "lockstep-rl";
import type { MakeOptions } from "../../src/registry/make.js";
import { expect } from "vitest";
import { pythonAt } from "./python.js";

/** `start(seed)` and `restart(env)` give an environment's first and later observations, and `step` gives four values. */
export const GYMNASIUM = (creation: string): string => `
def start(seed):
    env = ${creation}
    return env, env.reset(seed=seed)[0]
restart = lambda env: env.reset()[0]
step = lambda env, action: env.step(np.array(action, env.action_space.dtype) if env.action_space.shape else action)[:4]
`;

const REPLAY = `
def digest(observation):
    parts = observation.values() if isinstance(observation, dict) else observation if isinstance(observation, tuple) else [observation]
    values = np.concatenate([np.ravel(part) for part in parts]).astype(np.float64)
    return values.tolist() if len(values) < 100 else [float(values @ (np.arange(len(values)) % 251))]
copies = []
for seed, actions in zip(*map(json.loads, sys.argv[1:])):
    env, observation = start(seed)
    rows = []
    for action in actions:
        after, reward, terminated, truncated = step(env, action)
        rows.append([digest(observation), digest(after), float(np.float32(reward)), int(terminated), int(truncated)])
        observation = restart(env) if terminated or truncated else after
    copies.append(rows)
print(json.dumps(copies))
`;

const SEEDS = [11, 22, 33];

function digest(td: TensorDict): number[] {
  const values = td
    .select("observation")
    .leaves()
    .flatMap(([, { data }]) => [...data]);
  return values.length < 100 ? values : [values.reduce((sum, value, at) => sum + value * (at % 251), 0)];
}

function play(env: Env, steps: number): TensorDict[] {
  let td = env.reset(undefined, { options: { seeds: SEEDS } });
  return Array.from({ length: steps }, () => {
    const transition = env.step(td.set("action", env.sampleAction()));
    td = env.reset(stepMdp(transition).set("_reset", transition.get("next.done")));
    return transition;
  });
}

/** Holds three bridged copies in two processes to `code`, which steps them in Python. Returns how many episodes ended. */
export async function expectSameAsDirect(
  source: string,
  code: string,
  steps: number,
  options: MakeOptions = {},
): Promise<number> {
  using env = await make(source, { numEnvs: SEEDS.length, workers: 2, ...options });
  const transitions = play(env, steps);
  const byCopy = SEEDS.map((_, copy) => transitions.map((transition) => transition.index(copy)));
  const actions = byCopy.map((rows) => rows.map((row) => row.get("action").toArray()));
  const ours = byCopy.map((rows) =>
    rows.map((row) => [
      digest(row),
      digest(row.get("next")),
      ...["reward", "terminated", "truncated"].map((key) => row.get(`next.${key}`).data[0]),
    ]),
  );
  const program = `import json, sys\nimport numpy as np\n${code}${REPLAY}`;
  const theirs = pythonAt(
    options.python ?? process.env.LOCKSTEP_PYTHON,
    program,
    ...[SEEDS, actions].map((data) => JSON.stringify(data)),
  );
  // Through JSON, as the other side went: -0 becomes 0.
  expect(JSON.stringify(ours)).toBe(JSON.stringify(theirs));
  return byCopy.flat().filter((row) => row.get("next.done").data[0]).length;
}
