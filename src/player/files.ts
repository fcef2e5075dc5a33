// What every reader of a saved policy shares. It imports nothing heavy, as a game's bundle holds it.
import { InputError, messageOf } from "../checks/errors.js";

/** A policy as a TensorFlow.js layers model: the contents of `model.json` and `weights.bin`. */
export interface PolicyFiles {
  model: string;
  weights: Uint8Array;
}

export const MODEL_FILE = "model.json";
export const WEIGHTS_FILE = "weights.bin";
export const POLICY_VERSION = 1;
/** Room for the statistics of a million features, and for 250 million weights. */
export const POLICY_MEGABYTES = { model: 100, weights: 1000 };

interface Signed {
  userDefinedMetadata?: { lockstep?: Record<string, unknown> | null } | null;
}

const DEEPEST = 200;

/** The JSON of `model`, once it is known to be of a version that is read here, and to belong to `weights`. */
export function openPolicy({ model, weights }: PolicyFiles): unknown {
  if (typeof model !== "string" || !(weights instanceof Uint8Array))
    throw new InputError("A policy's files are { model, weights }: the text of model.json, and a Uint8Array.");
  if (model.length > 1e6 * POLICY_MEGABYTES.model) throw damaged(`${MODEL_FILE} is over ${POLICY_MEGABYTES.model} MB`);
  let json: Signed | null;
  try {
    json = JSON.parse(model.replace(/^\ufeff/, "")) as typeof json;
  } catch (error) {
    throw damaged(`${MODEL_FILE} is not valid JSON (${messageOf(error)})`);
  }
  const { formatVersion: version, checksum, modelChecksum } = json?.userDefinedMetadata?.lockstep ?? {};
  if (typeof version !== "number" || !Number.isInteger(version) || version < 1)
    throw new InputError(`${MODEL_FILE} is not a Lockstep policy: it has no specs. Save one with savePolicy.`);
  if (version > POLICY_VERSION) {
    throw new InputError(
      `The policy has format version ${version}, but this Lockstep reads up to ${POLICY_VERSION}. Update lockstep-rl.`,
    );
  }
  if (checksumOf(weights) !== checksum)
    throw damaged(`${WEIGHTS_FILE} (${weights.length} bytes) is cut short, changed, or from another save`);
  if (checksumOfModel(json) !== modelChecksum) throw damaged(`${MODEL_FILE} has been changed`);
  return json;
}

/** Of all that model.json says but this checksum, whatever its spacing and the order of its keys. */
export function checksumOfModel(json: unknown): number {
  const spell = (value: unknown, depth: number): string => {
    if (typeof value !== "object" || value === null) return JSON.stringify(value);
    if (depth > DEEPEST) throw damaged(`${MODEL_FILE} is nested more than ${DEEPEST} deep`);
    const keys = Array.isArray(value) ? Object.keys(value) : Object.keys(value).sort();
    const kept = keys.filter((key) => key !== "modelChecksum");
    const members = kept.map((key) => `${key}:${spell(Reflect.get(value, key), depth + 1)}`).join();
    return Array.isArray(value) ? `[${members}]` : `{${members}}`;
  };
  return checksumOf(new TextEncoder().encode(spell(json, 0)));
}

export function damaged(reason: string): InputError {
  return new InputError(`The policy is damaged: ${reason}. Copy both of its files again, or save it again.`);
}

/** 32-bit FNV-1a. Web Crypto's digests are missing from pages that are not served over HTTPS. */
export function checksumOf(bytes: Uint8Array): number {
  return bytes.reduce((hash, byte) => Math.imul(hash ^ byte, 0x01000193), 0x811c9dc5) >>> 0;
}
