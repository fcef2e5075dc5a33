import * as z from "zod";
import type { NetworkPolicy } from "../agents/network-policy.js";
import { encodePolicy } from "../agents/policy-format.js";
import { InputError } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { programOf } from "../player/program.js";
import { type OnnxGraph, serialize } from "./proto.js";
import { translate } from "./translate.js";

export interface OnnxOptions {
  /** Whether the model takes an `action_mask`, and obeys it. */
  actionMask?: boolean;
}

/** Of the names and the meaning of the inputs and outputs. */
const FORMAT_VERSION = 1;
const schema = z.strictObject({ actionMask: z.boolean().default(false) });

/** A policy as the bytes of an ONNX model, which takes raw observations and gives greedy actions. */
export async function encodeOnnx(policy: NetworkPolicy, options?: OnnxOptions): Promise<Uint8Array> {
  return (await toOnnx(policy, options)).bytes;
}

export async function toOnnx(
  policy: NetworkPolicy,
  options?: OnnxOptions,
): Promise<{ bytes: Uint8Array; graph: OnnxGraph }> {
  const { actionMask } = parseOptions("encodeOnnx", schema, options);
  const program = programOf(await encodePolicy(policy), "exported", actionMask);
  if (actionMask && !program.mask)
    throw new InputError(`The policy's action is a ${String(policy.actionSpec)}, which has no mask. Leave that out.`);
  const graph = translate(program);
  const metadata = {
    "lockstep.formatVersion": String(FORMAT_VERSION),
    "lockstep.observationSpec": JSON.stringify(policy.observationSpec),
    "lockstep.actionSpec": JSON.stringify(policy.actionSpec),
  };
  return { bytes: serialize(graph, metadata), graph };
}
