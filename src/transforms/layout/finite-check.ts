import { LockstepError } from "../../checks/errors.js";
import { parseOptions } from "../../checks/options.js";
import { leavesOf } from "../../specs/composite.js";
import { firstNonFinite, isFloat } from "../../tensordict/dtype.js";
import { type Key, type Path, formatKey } from "../../tensordict/key.js";
import { formatShape } from "../../tensordict/shape.js";
import type { TensorDict } from "../../tensordict/tensordict.js";
import { keyOptions } from "../keys.js";
import type { TransformHooks, Layer } from "../layer.js";
import { Transform } from "../transform.js";
import { sourcesOf, stridesOf } from "./rows.js";
import { checkBatch, namedLeaves } from "../stored.js";

export interface FiniteCheckOptions {
  /** By default all. */
  inKeys?: Key[];
}

/** Throws at a NaN or an infinity where an environment does not look: in `info`, between transforms, in batches. */
export class FiniteCheck extends Transform<FiniteCheckOptions> {
  constructor(options?: FiniteCheckOptions) {
    super(parseOptions("FiniteCheck", keyOptions.omit({ outKeys: true }), options));
  }

  bind({ outputs }: Layer): TransformHooks[] {
    const { inKeys = leavesOf(outputs.spec).map(([path]) => path) } = this.options;
    return sourcesOf(outputs, { inKeys })
      .filter(({ spec }) => isFloat(spec.dtype))
      .map(({ data, inKey, spec: { size } }) => ({
        update: (copies) => {
          for (const i of copies) {
            const at = firstNonFinite(data, i * size, (i + 1) * size);
            if (at >= 0) throw this.fault(inKey, `copy ${i} has ${data[at]} in element ${at % size}`);
          }
        },
      }));
  }

  override apply(batch: TensorDict): TensorDict {
    const { inKeys } = this.options;
    checkBatch(this.name, batch);
    for (const [path, leaf] of inKeys ? namedLeaves(this.name, batch, inKeys) : batch.leaves()) {
      const at = isFloat(leaf.dtype) ? firstNonFinite(leaf.data) : -1;
      if (at < 0) continue;
      const position = stridesOf(leaf.shape).map((stride, dim) => Math.floor(at / stride) % leaf.shape[dim]);
      throw this.fault(path, `has ${leaf.data[at]} at ${formatShape(position)}`);
    }
    return batch.exclude();
  }

  private fault(path: Path, got: string): LockstepError {
    return new LockstepError(
      `${this.name}: ${formatKey(path)} must be finite, but ${got}. Look for a division by zero or an overflow before it.`,
    );
  }
}
