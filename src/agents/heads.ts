import * as z from "zod";
import { isBoundedBox, isFloatBox } from "../networks/action-units.js";
import { Categorical } from "../networks/categorical.js";
import type { Distribution, Head } from "../networks/distribution.js";
import { Argmax, Squash } from "../networks/greedy-heads.js";
import { Normal } from "../networks/normal.js";
import { TanhNormal } from "../networks/tanh-normal.js";
import type { BoxSpec } from "../specs/box.js";
import { ChoiceSpec } from "../specs/choice.js";
import type { Spec } from "../specs/composite.js";

/** The distribution of an on-policy agent, for an action that suits one. */
export async function distributionFor(spec: Spec, logStd: number | ArrayLike<number>): Promise<Distribution> {
  return spec instanceof ChoiceSpec ? new Categorical(spec) : Normal.create(spec as BoxSpec, logStd);
}

/** A head in a saved policy. Its action's spec says the rest. */
export const savedHead = z.object({
  kind: z.enum(["categorical", "normal", "argmax", "squash", "tanhNormal"]),
  logStd: z.array(z.number()).optional(),
});
type SavedHead = z.output<typeof savedHead>;

/** Undefined for a head of the user's own. */
export function saveHead(head: Head): SavedHead | undefined {
  if (head instanceof Normal) return { kind: "normal", logStd: [...head.logStd.values] };
  if (head instanceof Categorical) return { kind: "categorical" };
  if (head instanceof Argmax) return { kind: "argmax" };
  if (head instanceof Squash) return { kind: "squash" };
  return head instanceof TanhNormal ? { kind: "tanhNormal" } : undefined;
}

/** Undefined if the head does not fit the action. */
export async function restoreHead({ kind, logStd = [] }: SavedHead, spec: Spec): Promise<Head | undefined> {
  switch (kind) {
    case "categorical":
      return spec instanceof ChoiceSpec ? distributionFor(spec, 0) : undefined;
    case "normal":
      return isFloatBox(spec) && logStd.length === spec.size ? distributionFor(spec, logStd) : undefined;
    case "argmax":
      return spec instanceof ChoiceSpec ? new Argmax(spec.maskSize) : undefined;
    case "squash":
      return isBoundedBox(spec) ? new Squash(spec) : undefined;
    case "tanhNormal":
      return isBoundedBox(spec) ? new TanhNormal(spec) : undefined;
  }
}
