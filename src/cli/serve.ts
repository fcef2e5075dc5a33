import { isatty } from "node:tty";
import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import { type Pipes, serveEnv } from "../interop/python/server.js";
import { make } from "../registry/make.js";
import { mergeOptions, parseSetting, parseTransforms } from "./options.js";
import { reserveStdout } from "./output.js";
import { parseWhole } from "./values.js";

export interface ServeFlags {
  numEnvs?: string;
  transform?: string[];
  set?: string[];
  pipes?: string;
}

/** `lockstep serve`. */
export async function serveCommand(env: string, { numEnvs, transform, set = [], pipes }: ServeFlags): Promise<void> {
  const channel = parsePipes(pipes);
  if (isatty(channel.output)) {
    throw new InputError(
      "`lockstep serve` talks to a program, and not to a terminal. From Python: import lockstep_rl; " +
        `env = lockstep_rl.make(${show(env)})`,
    );
  }
  if (channel.output === 1) reserveStdout();
  await serveEnv(() => {
    const flags = [transform ? parseTransforms(transform) : {}, { numEnvs: parseWhole("--num-envs", numEnvs, 1) }];
    return make(env, mergeOptions([...set.map(parseSetting), ...flags]));
  }, channel);
}

function parsePipes(text = "0,1"): Pipes {
  const match = /^(\d+),(\d+)$/.exec(text);
  if (match) return { input: Number(match[1]), output: Number(match[2]) };
  throw new InputError(`--pipes must be two file descriptors, as in 3,4, but got ${show(text)}.`);
}
