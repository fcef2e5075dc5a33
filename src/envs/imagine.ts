import * as z from "zod";
import { InputError } from "../checks/errors.js";
import { parseOptions, seed } from "../checks/options.js";
import { show } from "../checks/words.js";
import type { Seed } from "../random/streams.js";
import { stack } from "../tensordict/stack.js";
import { Tensor, isList, tensor } from "../tensordict/tensor.js";
import { TensorDict } from "../tensordict/tensordict.js";
import { type Env, checkEnvArgument } from "./env.js";
import { stepMdp } from "./stage.js";

export interface ImagineOptions {
  /** Seeds what is left to chance. It never gives the draws that the real steps will get. By default 0. */
  seed?: Seed;
}

const schema = z.strictObject({ seed: seed.default(0) });

/**
 * What would happen if the copies took `actions`, one entry for each step, from where they are. The environment is left
 * as it was. The result has batch size [steps, numEnvs]. A copy whose episode ends stays there, and earns 0.
 */
export function imagine(env: Env, actions: readonly (Tensor | TensorDict)[], options?: ImagineOptions): TensorDict {
  checkEnvArgument("imagine", env);
  const given = parseOptions("imagine", schema, options);
  const isAction = (action: unknown): boolean => action instanceof Tensor || action instanceof TensorDict;
  if (!isList(actions) || actions.length === 0 || !actions.every(isAction)) {
    throw new InputError(`imagine: expected an array with the action tensor of each step, but got ${show(actions)}.`);
  }
  const { core, stage, store } = env;
  const present = env.snapshot();
  try {
    let td = env.restore(present);
    store.reseed(`imagined/${given.seed}/${core.clock[0]}`, core.all);
    const transitions = actions.map((action) => {
      const running = tensor(
        stage.port.signals.done.map((done) => 1 - done),
        { dtype: "bool" },
      );
      const transition = env.step(td.set("action", action).set("_step", running));
      td = stepMdp(transition);
      return transition;
    });
    return stack(transitions).reshape([actions.length, env.numEnvs], ["time", "env"]);
  } finally {
    env.restore(present);
  }
}
