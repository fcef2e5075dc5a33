import type { PolicyFactory } from "lockstep-rl/node";

/** Pushes right where the pole leans further than a limit, which the weights can move. */
const threshold: PolicyFactory<{ limit: number; fixed?: boolean }> = (env, { limit, fixed }) => {
  const { numEnvs } = env;
  return {
    bind({ td }) {
      const [observation, action] = [td.get("observation").data, td.get("action").data];
      return () => {
        for (let i = 0; i < numEnvs; i++) action[i] = Number(observation[4 * i + 2] > limit);
      };
    },
    ...(fixed ? {} : { setWeights: (values) => void (limit = values.get("limit").data[0]) }),
  };
};
export default threshold;
