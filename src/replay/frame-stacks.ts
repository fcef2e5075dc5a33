import { type Env, checkEnvArgument } from "../envs/env.js";
import { type Path, isUnder, pathOf } from "../tensordict/key.js";
import { sameShape, spliced } from "../tensordict/shape.js";
import { CatFrames } from "../transforms/observations/frames.js";
import { TransformedEnv } from "../transforms/transformed-env.js";
import type { FrameStack } from "./format.js";

/**
 * The keys in which `env` shows the stacks of a `CatFrames`, for a buffer's `frameStacks`. A stack that a later
 * transform moves to another key or shape is left out.
 */
export function frameStacksOf(env: Env): FrameStack[] {
  checkEnvArgument("frameStacksOf", env);
  const shown = env.outputSpec.zero([0]).leaves();
  const stacks: FrameStack[] = [];
  for (let outer = env; outer instanceof TransformedEnv; outer = outer.base) {
    for (const transform of outer.transforms.toReversed()) {
      if (!(transform instanceof CatFrames) || !transform.parent) continue;
      const before = transform.parent.outputSpec.zero([0]);
      const {
        n,
        dim = -1,
        inKeys = [before.has("pixels") ? "pixels" : "observation"],
        outKeys = inKeys,
      } = transform.options;
      for (const [path, stack] of shown) {
        const k = outKeys.findIndex((key) => isUnder(path, pathOf(key)));
        if (k < 0) continue;
        const source: Path = [...pathOf(inKeys[k]), ...path.slice(pathOf(outKeys[k]).length)];
        const found = before.leaves().find(([other]) => String(other) === String(source));
        if (!found) continue;
        const frame = found[1].shape.length > 1 ? found[1].shape.slice(1) : [1];
        const axis = dim < 0 ? dim + frame.length : dim;
        if (sameShape(stack.shape.slice(1), spliced(frame, axis, 1, n * frame[axis])))
          stacks.push({ key: path, n, dim });
      }
    }
  }
  return stacks;
}
