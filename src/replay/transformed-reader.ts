import { type Shape, sizeOf } from "../tensordict/shape.js";
import { zeros } from "../tensordict/tensor.js";
import type { Names, TensorDict } from "../tensordict/tensordict.js";
import { Compose } from "../transforms/compose.js";
import { CatFrames, TimeMaxPool } from "../transforms/observations/frames.js";
import type { MultiStep } from "../transforms/rewards/multi-step.js";
import type { Transform } from "../transforms/transform.js";
import { bindReader } from "./reader.js";
import type { Ring } from "./ring.js";

/** How many earlier steps decide what `transforms` make of a step. */
export function reachOf(transforms: Iterable<Transform>): number {
  let reach = 0;
  for (const transform of transforms) {
    if (transform instanceof Compose) reach += reachOf(transform);
    else if (transform instanceof CatFrames || transform instanceof TimeMaxPool) reach += transform.options.n - 1;
  }
  return reach;
}

/**
 * `read` gives the rows or slices that start at `firsts`, as a pipeline with `transforms` would have recorded them. It
 * reads their surroundings too: the steps before fill frame stacks, and those after make n-step windows of the
 * transformed rewards. `blank` gives zeros of the same form.
 */
export function bindTransformed(
  ring: Ring,
  firsts: Int32Array,
  { batchSize, names }: { batchSize: Shape; names: Names },
  transforms: readonly Transform[],
  multiStep?: MultiStep,
): Record<"read" | "blank", () => TensorDict> {
  const count = firsts.length;
  const [reach, length] = [reachOf(transforms), sizeOf(batchSize) / count];
  const steps = reach + length + (multiStep?.options.n ?? 1) - 1;
  const { batch, slots, read } = bindReader(ring, [steps, count], ["time", "slice"]);
  // Each column is one trajectory, with padding on either side.
  const [mask, ids] = [zeros([steps, count], "bool"), zeros([steps, count], "int32")];
  const marked = (td: TensorDict): TensorDict => td.exclude().set("collector", { mask, traj_ids: ids });
  const applyAll = (td: TensorDict): TensorDict => transforms.reduce((given, one) => one.apply(given), td);
  const transformed = (): TensorDict => {
    // Lone rows get no time dimension, so that a transform that needs whole episodes refuses them.
    const changed =
      steps === 1
        ? applyAll(batch.reshape(batchSize, names)).reshape(batch.batchSize, batch.names)
        : applyAll(marked(batch));
    const result = (multiStep?.apply(marked(changed)) ?? changed).exclude("collector");
    if (batch.has("collector") && changed.has("collector")) result.set("collector", batch.get("collector").exclude());
    return result.slice(reach, reach + length).reshape(batchSize, names);
  };
  return {
    blank: () => transformed().apply(({ shape, dtype }) => zeros(shape, dtype)),
    read() {
      slots.set(firsts, reach * count);
      mask.data.fill(1, reach * count, (reach + 1) * count);
      for (let at = reach * count - 1; at >= 0; at--) {
        const slot = ring.before(slots[at + count]);
        mask.data[at] = mask.data[at + count] & ring.goesOn[slot];
        slots[at] = mask.data[at] ? slot : slots[at + count];
      }
      for (let at = (reach + 1) * count; at < slots.length; at++) {
        const slot = slots[at - count];
        mask.data[at] = ring.goesOn[slot];
        slots[at] = mask.data[at] ? ring.after(slot) : slot;
      }
      ids.data.set(mask.data);
      read();
      return transformed();
    },
  };
}
