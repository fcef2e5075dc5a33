import { InputError } from "../checks/errors.js";
import { type Env, type ResetOptions, checkEnvArgument } from "../envs/env.js";
import { OUTCOME_KEYS } from "../envs/stage.js";
import { type PlainWriter, plainReader, plainWriter } from "../specs/plain.js";
import { type Values, tensor } from "../tensordict/tensor.js";
import { type Entry, TensorDict } from "../tensordict/tensordict.js";
import type { Info, Outcome, View } from "./dialects.js";

/** An environment on plain values, with an array element for each copy. All that it returns is fresh. */
export class PlainEnv<T> {
  private readonly input: TensorDict;
  private readonly writeAction: PlainWriter;

  constructor(
    where: string,
    readonly env: Env,
  ) {
    checkEnvArgument(where, env);
    const action = env.actionSpec.zero([env.numEnvs]);
    this.input = new TensorDict({ action }, [env.numEnvs]);
    this.writeAction = plainWriter(env.actionSpec, action, `${env.id}: the caller of step()`, ["action"]);
  }

  /** For the interfaces that hold one copy. */
  static single<T>(where: string, env: Env): PlainEnv<T> {
    const plain = new PlainEnv<T>(where, env);
    if (env.numEnvs === 1) return plain;
    throw new InputError(
      `${where}: expected one copy, but ${env.id} has ${env.numEnvs}. Set numEnvs to 1, or use toGymnasiumVector.`,
    );
  }

  /** Resets all copies, or those that `mask` marks, and returns what every copy shows. */
  reset(options?: ResetOptions, mask?: unknown): View<T>[] {
    const td = mask === undefined ? undefined : new TensorDict({ _reset: tensor(mask as Values, { dtype: "bool" }) });
    return this.viewsOf(this.env.reset(td, options));
  }

  step(actions: readonly unknown[]): Outcome<T>[] {
    const { env } = this;
    const { reward, terminated, truncated, done } = env.stage.port.signals;
    if (done.includes(1)) throw new InputError(`${env.id}: the episode has ended. Call reset() before step().`);
    for (const i of env.core.all) this.writeAction(i, actions[i]);
    return this.viewsOf(env.step(this.input).get("next")).map(({ observation, info }, i) => ({
      observation,
      info,
      reward: reward[i],
      terminated: terminated[i] !== 0,
      truncated: truncated[i] !== 0,
    }));
  }

  masks(): boolean[][] | undefined {
    const { output } = this.env.stage.port;
    return output.has("action_mask") ? (output.get("action_mask", "bool").toArray() as boolean[][]) : undefined;
  }

  private viewsOf(td: TensorDict): View<T>[] {
    const observation = plainReader(td.get<Entry>("observation"));
    const own = td.has("info") ? plainReader(td.get("info")) : undefined;
    const extras = plainReader(td.exclude("observation", ...OUTCOME_KEYS));
    return this.env.core.all.map((i) => ({
      observation: observation(i) as T,
      info: { ...(own?.(i) as Info | undefined), ...(extras(i) as Info) },
    }));
  }
}
