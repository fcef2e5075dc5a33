import { type Env, TensorDict, tensor } from "lockstep-rl";

/** Overwrites the start of an array of the environment's state. */
export function setState(env: Env, name: string, values: ArrayLike<number>): void {
  const snapshot = env.snapshot();
  snapshot.get(["copies", "state", name]).data.set(values);
  env.restore(snapshot);
}

/** One step of an environment with one copy. */
export function stepWith(env: Env, action: number | readonly number[]) {
  const { dtype } = env.actionSpec.zero([1]) as ReturnType<typeof tensor>;
  const next = env.step(new TensorDict({ action: tensor([action], { dtype }) }, [1])).get("next");
  const [reward, terminated, truncated] = ["reward", "terminated", "truncated"].map((key) => next.get(key).data[0]);
  const observation = next
    .select("observation")
    .leaves()
    .flatMap(([, { data }]) => [...data]);
  return { observation, reward, terminated: terminated === 1, truncated: truncated === 1 };
}
