import * as z from "zod";
import { InputError } from "../../checks/errors.js";
import { parseOptions } from "../../checks/options.js";
import { type Key, formatKey } from "../../tensordict/key.js";
import { keyPairs, keySchema } from "../keys.js";
import type { TransformHooks, Layer } from "../layer.js";
import { isAction } from "../side.js";
import { type Runs, Transform } from "../transform.js";
import { vacate } from "./rows.js";

export interface RenameOptions {
  /** The names on the environment's side. */
  inKeys: Key[];
  /** The names that the policy sees. */
  outKeys: Key[];
  /** Keeps the old names too. */
  copy?: boolean;
  /** Renames parts of the action. */
  inverse?: boolean;
}

const keys = z.array(keySchema).min(1);
const schema = z
  .strictObject({ inKeys: keys, outKeys: keys, copy: z.boolean().optional(), inverse: z.boolean().optional() })
  .refine(({ copy, inverse }) => !(copy && inverse), { error: 'must not have both "copy" and "inverse"' });

/** Gives entries other names, all at once, so that two may swap. It moves no data. */
export class Rename extends Transform<RenameOptions> {
  constructor(options: RenameOptions) {
    super(parseOptions("Rename", schema, options));
  }

  override get runs(): Runs {
    return this.options.inverse ? "live" : "both";
  }

  bind({ inputs, outputs, where }: Layer): TransformHooks[] {
    const { copy, inverse } = this.options;
    const side = inverse ? inputs : outputs;
    const pairs = keyPairs(side, this.options, "observation");
    const stray = pairs.flat().find((path) => isAction(side, path) !== (side === inputs));
    if (stray) {
      const rule = inverse ? 'with "inverse", every key must lie in "action"' : 'a key in "action" needs "inverse"';
      throw new InputError(`${where}: ${rule}, but got ${formatKey(stray)}.`);
    }
    vacate(
      side,
      copy ? [] : pairs.map(([inKey]) => inKey),
      pairs.map(([, outKey]) => outKey),
    );
    for (const [inKey, outKey] of pairs) side.alias(outKey, inKey);
    return [];
  }
}
