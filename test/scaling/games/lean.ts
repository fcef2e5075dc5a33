import type { Env, TensorDict } from "lockstep-rl";

/** A factory whose policy always takes one action, which its weights can change. */
export default function lean(env: Env, options: { action: number }): unknown {
  let { action } = options;
  const policy = (td: TensorDict): void => {
    const actions = env.actionSpec.zero([env.numEnvs]);
    td.set("action", actions).get("action").data.fill(action);
  };
  return Object.assign(policy, { setWeights: (values: TensorDict) => (action = values.get("action").data[0]) });
}
