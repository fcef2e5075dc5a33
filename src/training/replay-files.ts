import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import { ReplayBuffer } from "../replay/buffer.js";
import { TABLES, restoreInto, takeApart } from "../replay/snapshot.js";
import { readInPieces } from "../tensordict/safetensors/read.js";
import { type Streamed, draftSafetensors } from "../tensordict/safetensors/write.js";
import { type Tensor, zeros } from "../tensordict/tensor.js";
import { checkPath, saveDraft, withSource } from "./tensor-files.js";

/** Writes `buffer.snapshot()` as a safetensors file, piece by piece. If it fails, the file that was there stays. */
export function saveReplay(buffer: ReplayBuffer, path: string): void {
  check("saveReplay", buffer, path);
  const { head, tables } = takeApart(buffer.holdings);
  const streamed = new Map<Tensor, Streamed>();
  for (const table of tables) {
    const standIn = zeros([0], "int32");
    head.set(table.name, standIn);
    streamed.set(standIn, table);
  }
  saveDraft(draftSafetensors("saveReplay", head, {}, streamed), path);
}

/** Restores a buffer that was made with the same options. The whole file is checked before anything changes. */
export function loadReplay(buffer: ReplayBuffer, path: string): void {
  check("loadReplay", buffer, path);
  withSource(path, (source) => {
    readInPieces(path, source, TABLES, (head, pieceOf) => {
      restoreInto(buffer.holdings, head, (name) => {
        const { shape, start } = pieceOf(name);
        return {
          shape,
          read: ({ buffer: memory, byteOffset, byteLength }, word) =>
            source.read(new Uint8Array(memory, byteOffset, byteLength), start + 4 * word),
        };
      });
    });
  });
}

function check(where: string, buffer: unknown, path: unknown): void {
  if (!(buffer instanceof ReplayBuffer))
    throw new InputError(`${where}: needs a ReplayBuffer, but got ${show(buffer)}.`);
  checkPath(where, path);
}
