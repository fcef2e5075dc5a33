import { InputError } from "../../checks/errors.js";
import { messageWithPlace } from "../../checks/stack-frames.js";
import type { Env } from "../../envs/env.js";
import type { ParamValues } from "../../envs/params.js";
import type { Seed } from "../../random/streams.js";
import { isList } from "../../tensordict/tensor.js";
import { Transform, setParent } from "../../transforms/transform.js";
import { type Recipe, assemble } from "../recipe.js";
import { isMonitor, transformMaker, unwrap } from "../transforms.js";
import { Fault } from "./finding.js";

const [FEWEST_COPIES, MOST_COPIES] = [4, 16];

/** The environment under test. */
export interface Subject {
  readonly seed: Seed;
  /** Whether {@link open} makes a new environment. If not, it gives the same one every time, as it is. */
  readonly remakes: boolean;
  /** Whether running statistics may move: not if they are those of a transform that its owner goes on using. */
  readonly mayLearn: boolean;
  open(options?: { numEnvs?: number; seed?: Seed }): Env;
  /** Closes all that {@link open} has made. */
  release(): void;
  /** Called once, after the last experiment. */
  close?(): void;
}

/** A subject that is made anew for each experiment. */
export async function remade(recipe: Recipe): Promise<Subject> {
  // Many environments would write into one log.
  const makers = await Promise.all(recipe.transforms.filter((source) => !isMonitor(source)).map(transformMaker));
  const { numEnvs: given = 1, seed: first = 0, params = {} } = recipe.options;
  const undo: (() => void)[] = [];

  function open({ numEnvs = Math.min(Math.max(given, FEWEST_COPIES), MOST_COPIES), seed = first } = {}): Env {
    const transforms = makers.map((create) => create());
    for (const transform of transforms) undo.push(setParent.bind(undefined, transform, transform.parent));
    const options = { ...recipe.options, numEnvs, seed, params: resize(params, given, numEnvs), renderMode: undefined };
    let env: Env;
    try {
      env = assemble({ ...recipe, options }, transforms.length > 0 ? transforms : undefined);
    } catch (thrown) {
      if (thrown instanceof InputError && /: (?:unknown )?parameter "/.test(thrown.message)) throw thrown;
      throw new Fault(
        "make",
        messageWithPlace(thrown),
        "Fix this first: nothing else can be checked until it is made.",
      );
    }
    undo.push(() => env.close());
    if (env.numEnvs === numEnvs) return env;
    throw new Fault(
      "make",
      `It was asked for ${numEnvs} copies, but has ${env.numEnvs}.`,
      "Pass the constructor's options on: super(description, options).",
    );
  }

  function release(): void {
    for (let step = undo.pop(); step; step = undo.pop()) step();
  }

  const mayLearn = !recipe.transforms.some((source) => source instanceof Transform);
  return { seed: first, remakes: true, mayLearn, open, release };
}

/** A subject that nothing can make again. After each experiment it goes back to where it was, if snapshots work. */
export function borrowed(env: Env, seed: Seed): Subject {
  if (unwrap(env).transforms.some(isMonitor)) {
    throw new InputError("checkEnv: its episodes would enter the Monitor's log. Check the environment without it.");
  }
  const { evaluating } = env.core;
  let goBack: (() => void) | undefined;
  try {
    const snapshot = env.snapshot();
    goBack = () => void env.restore(snapshot);
  } catch {
    // The check of snapshots reports this.
  }
  function release(): void {
    env.core.evaluating = evaluating;
    goBack?.();
  }
  return { seed, remakes: false, mayLearn: false, open: () => env, release };
}

/** Per-copy values for another number of copies. A list of the wrong length stays wrong. */
function resize(params: ParamValues, from: number, to: number): ParamValues {
  return Object.fromEntries(
    Object.entries(params).map(([name, value]): [string, ParamValues[string]] => {
      if (!isList(value)) return [name, value];
      if (value.length === from) return [name, Array.from({ length: to }, (_, copy) => value[copy % from])];
      throw new InputError(`checkEnv: parameter "${name}" has ${value.length} values, but numEnvs is ${from}.`);
    }),
  );
}
