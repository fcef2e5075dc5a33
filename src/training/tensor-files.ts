import { closeSync, fstatSync, openSync, readSync, statSync, writeSync } from "node:fs";
import { InputError, LockstepError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import type { Source } from "../tensordict/safetensors/header.js";
import { type LoadOptions, readMetadata, readSafetensors } from "../tensordict/safetensors/read.js";
import { type Draft, type Metadata, draftSafetensors } from "../tensordict/safetensors/write.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import type { TensorDictStack } from "../tensordict/unlike.js";
import { reasonOf } from "../files/read.js";
import { replaceFile } from "./files.js";

/** Writes a safetensors file straight from the tensors' memory. If it fails, the file that was there stays. */
export function saveTensorDict(value: TensorDict | TensorDictStack, path: string, metadata: Metadata = {}): void {
  const draft = draftSafetensors("saveTensorDict", value, metadata);
  checkPath("saveTensorDict", path);
  saveDraft(draft, path);
}

export function saveDraft(draft: Draft, path: string): void {
  replaceFile(path, (descriptor) => {
    draft.writeTo((bytes, position) => {
      for (let at = 0; at < bytes.length;) at += writeSync(descriptor, bytes, at, bytes.length - at, position + at);
    });
  });
}

/** Reads a safetensors file straight into new tensors. */
export function loadTensorDict(path: string, options?: LoadOptions & { stack?: false }): TensorDict;
export function loadTensorDict(path: string, options: LoadOptions & { stack: true }): TensorDictStack;
export function loadTensorDict(path: string, options?: LoadOptions): TensorDict | TensorDictStack {
  checkPath("loadTensorDict", path);
  return withSource(path, (source) => readSafetensors(path, source, options));
}

/** The metadata of your own in a safetensors file. It reads only the header. */
export function loadTensorDictMetadata(path: string): Record<string, string> {
  checkPath("loadTensorDictMetadata", path);
  return withSource(path, (source) => readMetadata(path, source));
}

export function checkPath(where: string, path: unknown): void {
  if (typeof path !== "string" || path === "")
    throw new InputError(`${where}: needs the path of a file, but got ${show(path)}.`);
}

export function withSource<T>(path: string, use: (source: Source) => T): T {
  try {
    // Opening a pipe would wait for a writer.
    if (!statSync(path).isFile())
      throw new InputError(`Cannot read ${path}: it is not a regular file. Check the path.`);
    const descriptor = openSync(path, "r");
    try {
      return use({
        size: fstatSync(descriptor).size,
        read: (target, position) => readAll(descriptor, target, position),
      });
    } finally {
      closeSync(descriptor);
    }
  } catch (cause) {
    if (cause instanceof LockstepError) throw cause;
    throw new InputError(`Cannot read ${path}: ${reasonOf(cause)}. Check the path.`, { cause });
  }
}

function readAll(descriptor: number, target: Uint8Array, position: number): void {
  for (let at = 0; at < target.length;) {
    const read = readSync(descriptor, target, at, target.length - at, position + at);
    if (read === 0) throw new InputError("It was cut short while it was being read.");
    at += read;
  }
}
