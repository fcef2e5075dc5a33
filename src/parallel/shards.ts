import type { EnvOptions } from "../envs/description.js";
import { isList } from "../tensordict/tensor.js";

/** A run of neighbouring copies within a batch. */
export interface Shard {
  readonly firstCopy: number;
  readonly numEnvs: number;
}

/** `count` shards whose sizes differ by at most one, the larger first. */
export function splitCopies(numEnvs: number, count: number): Shard[] {
  const [size, larger] = [Math.floor(numEnvs / count), numEnvs % count];
  return Array.from({ length: count }, (_, k) => ({
    firstCopy: k * size + Math.min(k, larger),
    numEnvs: size + Number(k < larger),
  }));
}

/** For messages: "copies 4 to 7". */
export function describeShard({ firstCopy, numEnvs }: Shard): string {
  return numEnvs === 1 ? `copy ${firstCopy}` : `copies ${firstCopy} to ${firstCopy + numEnvs - 1}`;
}

/** The options of a whole batch, cut down to a shard. Each list of parameters must have a value for every copy. */
export function shardOptions(options: EnvOptions, { firstCopy, numEnvs }: Shard): EnvOptions {
  const params = Object.entries(options.params ?? {}).map(([name, value]) => [
    name,
    isList(value) ? Array.from(value).slice(firstCopy, firstCopy + numEnvs) : value,
  ]);
  return { ...options, numEnvs, renderMode: undefined, params: Object.fromEntries(params) as EnvOptions["params"] };
}
