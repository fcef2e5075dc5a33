// Reads numbers from an HDF5 file, with messages that name the file and the array.
import { statSync } from "node:fs";
import type * as H5 from "h5wasm";
import { InputError, LockstepError, messageOf } from "../checks/errors.js";
import { loadPeer } from "../checks/peers.js";
import { reasonOf } from "../files/read.js";
import { formatBytes, memoryLimit } from "../replay/memory-limit.js";
import { type Shape, sizeOf } from "../tensordict/shape.js";

export type Library = typeof H5;

export async function loadHdf5(): Promise<Library> {
  const library = await loadPeer<Library>({ name: "h5wasm/node", install: "h5wasm", purpose: "A dataset" });
  // Otherwise a failed read prints its reason, and returns whatever was in memory.
  (await library.ready).activate_throwing_error_handler();
  return library;
}

/** HDF5's classes of types. */
const [INTEGER, FLOAT, ENUM, RAGGED] = [0, 1, 8, 9];
/** The library has 2 GB to work in, and copies what it reads. */
const LARGEST_READ = 2 ** 26;

/** An array whose first dimension is time. */
export interface Column {
  readonly name: string;
  readonly rows: number;
  /** That of one row. */
  readonly shape: Shape;
  readonly isFloat: boolean;
  /** Rows from `start` up to `end`. They are split into reads of a size that the library can hold. */
  read(start: number, end: number): Iterable<ArrayLike<number>>;
}

export class Hdf5File {
  private readonly root: H5.File;

  constructor(
    private readonly library: Library,
    readonly path: string,
  ) {
    let isFile: boolean;
    try {
      isFile = statSync(path).isFile();
    } catch (error) {
      throw new InputError(`Cannot read ${path}: ${reasonOf(error)}. Check the path.`, { cause: error });
    }
    if (!isFile) throw this.fault("it is not a file");
    this.root = this.attempt(() => new library.File(path, "r"));
  }

  has(name: string): boolean {
    return this.find(name) !== null;
  }

  /** The names in a group, or undefined if `name` is none. */
  members(name: string): string[] | undefined {
    const group = this.find(name);
    return group instanceof this.library.Group ? this.attempt(() => group.keys()) : undefined;
  }

  /** A ragged array has rows of bytes, of any length, and is read one row at a time. */
  column(name: string): Column {
    const found = this.find(name);
    if (!(found instanceof this.library.Dataset)) throw this.fault(`it has no array "${name}"`);
    const { type, size, shape: stored, littleEndian } = this.attempt(() => found.metadata);
    if (![INTEGER, FLOAT, ENUM, RAGGED].includes(type) || !stored?.length)
      throw this.fault(`"${name}" must hold rows of numbers`);
    if ((size > 1 && type !== RAGGED && !littleEndian) || (type === FLOAT && size < 4))
      throw this.fault(`"${name}" is float16 or big-endian`, "Store it as float32.");
    const [rows, ...shape] = stored;
    const rowBytes = Math.max(1, size * sizeOf(shape));
    const stride = type === RAGGED ? 1 : Math.max(1, Math.floor(LARGEST_READ / rowBytes));
    const slice = (start: number, end: number): ArrayLike<number> => {
      const values = this.attempt(() => found.slice([[start, end]]));
      if (type === RAGGED) return (values as Uint8Array[])[0];
      const isWide = values instanceof BigInt64Array || values instanceof BigUint64Array;
      return isWide ? Float64Array.from(values as ArrayLike<bigint>, Number) : (values as ArrayLike<number>);
    };
    return {
      name,
      rows,
      shape,
      isFloat: type === FLOAT,
      *read(start, end) {
        for (let from = start; from < end; from += stride) yield slice(from, Math.min(from + stride, end));
      },
    };
  }

  /** A small file can declare a huge array. */
  checkFits(name: string, bytes: number): void {
    if (bytes <= Math.min(memoryLimit() / 2, 2 ** 32)) return;
    throw this.fault(`"${name}" would take ${formatBytes(bytes)} of memory`, "Split it into shorter episodes.");
  }

  fault(reason: string, remedy = "Check that it is the right file, and whole."): InputError {
    return new InputError(`${this.path} cannot be read as a dataset: ${reason}. ${remedy}`);
  }

  close(): void {
    this.root.close();
  }

  /** Name by name, so that no link to another file is followed. */
  private find(name: string): H5.Entity | null {
    let found: H5.Entity | null = this.root;
    for (const part of name.split("/")) {
      const parent: H5.Entity | null = found;
      found = parent instanceof this.library.Group ? this.attempt(() => parent.get(part)) : null;
    }
    return found;
  }

  private attempt<T>(read: () => T): T {
    try {
      return read();
    } catch (error) {
      throw error instanceof LockstepError ? error : this.fault(causeIn(error));
    }
  }
}

/** The innermost of the library's stack of errors. */
export function causeIn(error: unknown): string {
  const text = messageOf(error);
  const [, innermost] = [...text.matchAll(/\(\): (.*)/g)].pop() ?? [];
  if (!innermost) return text.split("\n")[0];
  return innermost.includes("signature not found") ? "it is not an HDF5 file" : innermost.replace(/\.$/, "");
}
