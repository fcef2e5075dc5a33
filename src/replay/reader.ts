import { InputError } from "../checks/errors.js";
import { type Shape, sizeOf } from "../tensordict/shape.js";
import { zeros } from "../tensordict/tensor.js";
import type { Names, TensorDict } from "../tensordict/tensordict.js";
import type { MultiStepOptions } from "../transforms/rewards/multi-step.js";
import type { Field, Format } from "./format.js";
import { Packed } from "./packed.js";
import type { Ring } from "./ring.js";

/** Tensors, and a function that fills them with the rows in `slots`. */
export interface Reader {
  readonly batch: TensorDict;
  readonly slots: Int32Array;
  readonly read: () => void;
}

export function bindReader(ring: Ring, batchSize: Shape, names: Names, multiStep?: MultiStepOptions): Reader {
  const { format, records } = ring;
  const { stepWords, stateWords } = format;
  const rows = sizeOf(batchSize);
  const batch = format.empty.apply(
    ({ shape, dtype }) => zeros([...batchSize, ...shape.slice(1)], dtype),
    batchSize,
    names,
  );
  const [slots, spare] = [new Int32Array(rows), new Int32Array(rows)];
  const [steps, states, nextStates] = [stepWords, stateWords, stateWords].map((words) => new Packed(words, rows));
  const spans = multiStep !== undefined && multiStep.n > 1;
  const [lastSlots, lastSteps] = spans ? [new Int32Array(rows), new Packed(stepWords, rows)] : [slots, steps];
  const unpackers = [
    ...format.step.map((field) =>
      (field.path[0] === "next" ? lastSteps : steps).unpacker(field, batch.get(field.path)),
    ),
    ...format.state.map((field) => states.unpacker(field, batch.get(field.path))),
    ...format.state.map((field) => nextStates.unpacker(field, batch.get(["next", ...field.path]))),
  ];

  const gamma = multiStep?.gamma ?? 1;
  const factors = new Float64Array(rows).fill(gamma);
  const walk = spans ? bindWindows(ring, multiStep, { slots, steps, lastSlots, lastSteps, factors }) : undefined;
  if (multiStep) {
    const terminated = batch.get("next.terminated", "bool").data;
    const discounts = batch.set("next.discount", zeros(batchSize)).get("next.discount", "float32").data;
    unpackers.push(() => {
      for (let i = 0; i < rows; i++) discounts[i] = terminated[i] ? 0 : factors[i];
    });
  }
  return {
    batch,
    slots,
    read() {
      records.touch?.(slots, ring.copies);
      records.gather(slots, 0, stepWords, steps.words);
      walk?.();
      ring.readStates(lastSlots, true, nextStates.words, spare);
      ring.readStates(slots, false, states.words, spare);
      for (const unpack of unpackers) unpack();
    },
  };
}

interface Windows {
  readonly slots: Int32Array;
  readonly steps: Packed;
  /** Filled with each window's last slot, its step with the summed reward, and gamma to the window's length. */
  readonly lastSlots: Int32Array;
  readonly lastSteps: Packed;
  readonly factors: Float64Array;
}

function bindWindows(ring: Ring, { n, gamma }: MultiStepOptions, windows: Windows): () => void {
  const { slots, steps, lastSlots, lastSteps, factors } = windows;
  const { offset, chunk } = rewardField(ring.format);
  const { pitch, floats, words } = lastSteps;
  const sums = new Float64Array(chunk);
  return () => {
    words.set(steps.words);
    for (let i = 0; i < slots.length; i++) {
      const at = i * pitch + offset;
      let slot = slots[i];
      let factor = gamma;
      for (let k = 0; k < chunk; k++) sums[k] = floats[at + k];
      for (let taken = 1; taken < n && ring.goesOn[slot]; taken++, factor *= gamma) {
        slot = ring.after(slot);
        ring.records.read(slot, 0, pitch, words, i * pitch);
        for (let k = 0; k < chunk; k++) sums[k] += factor * floats[at + k];
      }
      for (let k = 0; k < chunk; k++) floats[at + k] = sums[k];
      lastSlots[i] = slot;
      factors[i] = factor;
    }
  };
}

export function rewardField(format: Format): Field {
  const leaf = format.find("next.reward");
  const field = format.step.find((one) => one.leaf === leaf);
  if (field && format.leaves[leaf].dtype === "float32") return field;
  throw new InputError('ReplayBuffer: "multiStep" needs a float32 "next.reward", and no "reward" beside "next".');
}
