import { randomUUID } from "node:crypto";
import { closeSync, mkdirSync, openSync, readSync, statfsSync, unlinkSync, writeSync } from "node:fs";
import { join, resolve } from "node:path";
import * as z from "zod";
import { InputError, LockstepError, messageOf } from "../checks/errors.js";
import { parseOptions } from "../checks/options.js";
import { formatBytes, memoryLimit } from "./memory-limit.js";
import { ReadAhead } from "./read-ahead.js";
import { type Storage, type StoragePlan, type Table, capacitySchema } from "./storage.js";

export interface DiskStorageOptions {
  /** In frames. */
  capacity: number;
  /** A folder, which is made if need be. Nothing in it is touched. */
  path: string;
  /** Whether a thread reads the next draw's rows ahead. By default, if the frames would take over half of memory. */
  prefetch?: boolean;
}

const schema = z.strictObject({
  capacity: capacitySchema,
  path: z.string().min(1),
  prefetch: z.boolean().optional(),
});
/** One call cannot move 2 GiB. */
const MOST_BYTES = 2 ** 30;

/**
 * Keeps frames in scratch files. The files have no name once they are open, so the system frees them however the process
 * ends. `saveReplay` makes a copy that lasts.
 */
export class DiskStorage implements Storage {
  readonly capacity: number;
  readonly path: string;
  private readonly prefetch?: boolean;
  private readonly descriptors: number[] = [];
  private readAhead?: ReadAhead;
  private closed = false;

  constructor(options: DiskStorageOptions) {
    const { capacity, path, prefetch } = parseOptions("DiskStorage", schema, options);
    [this.capacity, this.path, this.prefetch] = [capacity, resolve(path), prefetch];
  }

  open({ tables, bytes, indexBytes }: StoragePlan): Table[] {
    this.checkOpen();
    const refuse = (needed: number, what: string, room: number): InputError =>
      new InputError(
        `DiskStorage: ${this.capacity} frames would take ${formatBytes(needed)} ${what}, but there is room for ` +
          `${formatBytes(room)}. Lower the capacity, or make room.`,
      );
    const memory = memoryLimit();
    if (indexBytes > memory) throw refuse(indexBytes, "of memory for their index", memory);
    let descriptors: number[];
    try {
      mkdirSync(this.path, { recursive: true });
      const { bavail, bsize } = statfsSync(this.path);
      if (bytes > bavail * bsize) throw refuse(bytes, `in ${this.path}`, bavail * bsize);
      descriptors = tables.map(() => this.create());
    } catch (cause) {
      if (cause instanceof InputError) throw cause;
      throw new InputError(`DiskStorage: cannot use the folder ${this.path}: ${messageOf(cause)}. Check the path.`, {
        cause,
      });
    }
    if (this.prefetch ?? bytes > memory / 2) this.readAhead = new ReadAhead();
    return tables.map(({ words }, k) => this.tableIn(descriptors[k], 4 * words));
  }

  /** Frees the files. The buffer cannot be used afterwards. */
  close(): void {
    this.closed = true;
    this.readAhead?.close();
    for (const descriptor of this.descriptors.splice(0)) closeSync(descriptor);
  }

  private create(): number {
    const file = join(this.path, `replay-${randomUUID()}.tmp`);
    const descriptor = openSync(file, "wx+", 0o600);
    this.descriptors.push(descriptor);
    unlinkSync(file);
    return descriptor;
  }

  private tableIn(descriptor: number, recordBytes: number): Table {
    const { readAhead } = this;
    const move = (verb: "read" | "write", data: Int32Array, at: number, length: number, position: number): void => {
      this.checkOpen();
      try {
        for (let done = 0; done < length;) {
          const most = Math.min(MOST_BYTES, length - done);
          const moved =
            verb === "read"
              ? readSync(descriptor, data, at + done, most, position + done)
              : writeSync(descriptor, data, at + done, most, position + done);
          if (moved === 0) throw new Error("the file ends early");
          done += moved;
        }
      } catch (cause) {
        const remedy =
          verb === "write" ? " The frames stored so far are intact. Make room, or lower the capacity." : "";
        throw new LockstepError(`DiskStorage: cannot ${verb} in ${this.path}: ${messageOf(cause)}.${remedy}`, {
          cause,
        });
      }
    };
    const read: Table["read"] = (record, from, length, target, at) =>
      move("read", target, 4 * at, 4 * length, record * recordBytes + 4 * from);
    return {
      read,
      gather(records, from, length, target) {
        for (let i = 0; i < records.length; i++)
          if (records[i] >= 0) read(records[i], from, length, target, i * length);
      },
      readAll: (record, target) => move("read", target, 0, target.byteLength, record * recordBytes),
      write: (record, source) => move("write", source, 0, source.byteLength, record * recordBytes),
      prefetch: readAhead && ((record) => readAhead.request(descriptor, record * recordBytes, recordBytes)),
    };
  }

  private checkOpen(): void {
    if (this.closed) throw new InputError("DiskStorage: it has been closed. Make a new one.");
  }
}
