import { parse, stringify } from "devalue";
import { InputError, messageOf } from "../checks/errors.js";
import { show } from "../checks/words.js";
import { type Seed, Streams } from "../random/streams.js";
import { type Path, formatKey } from "../tensordict/key.js";
import { sameShape } from "../tensordict/shape.js";
import { Tensor, describe, tensor, zeros } from "../tensordict/tensor.js";
import { TensorDict } from "../tensordict/tensordict.js";
import type { Copies } from "./copies.js";
import { PADDING } from "./snapshot-parts.js";

const SNAPSHOT_VERSION = 1;

interface Part {
  readonly path: Path;
  save(): Tensor;
  /** Checks a saved tensor, and returns the function that puts it in place. */
  prepare(saved: Tensor): () => void;
}

/** State that other threads hold. It is saved over any part of the same path. */
export interface Remote {
  readonly paths: readonly Path[];
  /** A snapshot that has these paths. */
  save(): TensorDict;
  /** Checks a whole snapshot, and returns the function that puts it in place. */
  prepare(saved: TensorDict): () => void;
}

interface Owner {
  readonly id: string;
  readonly numEnvs: number;
  readonly firstCopy: number;
  readonly seed: Seed;
}

/** The list of all that a snapshot covers. Whoever makes state adds it here, and saves nothing by hand. */
export class Store {
  private readonly parts: Part[] = [];
  private readonly reseeders: ((seed: Seed, copies: Copies) => void)[] = [];
  private unsaved?: string;
  private remote?: Remote;
  private readonly id: string;
  private readonly numEnvs: number;

  constructor(
    private readonly owner: Owner,
    private readonly inner?: Store,
  ) {
    this.id = owner.id;
    this.numEnvs = owner.numEnvs;
    this.remote = inner?.remote;
  }

  /** How many stores lie under this one. */
  get depth(): number {
    return this.inner ? this.inner.depth + 1 : 0;
  }

  /** The keys of all that a snapshot holds, besides its version and id. */
  get paths(): Path[] {
    return [...this.allParts().map(({ path }) => path), ...(this.remote?.paths ?? [])];
  }

  /** Adds a tensor that has a row for each copy. */
  addRows<T extends Tensor>(path: Path, rows: T): T {
    return this.addTensor(["copies", ...path], rows);
  }

  /** Adds a tensor that belongs to no one copy. */
  addShared<T extends Tensor>(path: Path, shared: T): T {
    return this.addTensor(["shared", ...path], shared);
  }

  /** Adds a random stream for each copy. They start from the environment's seed, and follow {@link reseed}. */
  addStreams(purpose: string): Streams {
    const streams = new Streams(this.owner.seed, purpose, this.numEnvs, this.owner.firstCopy);
    this.addRows(
      ["random", purpose],
      new Tensor(streams.state, [streams.state.length], "int32").reshape([this.numEnvs, -1]),
    );
    this.onReseed((seed, copies) => streams.reseed(seed, copies));
    return streams;
  }

  /** Has `listener` hear of every {@link reseed}. */
  onReseed(listener: (seed: Seed, copies: Copies) => void): void {
    this.reseeders.push(listener);
  }

  /** Adds an array that holds plain data for each copy. */
  addPlain<T>(path: Path, values: T[]): T[] {
    this.addAccessed(
      path,
      (copy) => values[copy],
      (copy, value) => (values[copy] = value),
    );
    return values;
  }

  /** Adds plain data for each copy that is kept elsewhere. Each is saved as text, padded with spaces to a row of bytes. */
  addAccessed<T>(path: Path, get: (copy: number) => T, set: (copy: number, value: T) => void): void {
    const eachCopy = <R>(make: (copy: number) => R): R[] => Array.from({ length: this.numEnvs }, (_, i) => make(i));
    const encode = (value: T, copy: number): Uint8Array => {
      try {
        return new TextEncoder().encode(stringify(value));
      } catch (error) {
        const at = error instanceof Error && "path" in error ? String(error.path) : "";
        throw new InputError(
          `${this.id}: cannot snapshot ${path.join(".")}${at} of copy ${copy}. ${messageOf(error)}. ` +
            "Keep to plain data: objects, arrays, typed arrays, maps, sets and primitives.",
        );
      }
    };
    this.add({
      path: ["copies", ...path],
      save: () => {
        const texts = eachCopy((copy) => encode(get(copy), copy));
        const width = texts.reduce((most, text) => Math.max(most, text.length), 0);
        const rows = zeros([texts.length, width], "uint8");
        rows.data.fill(PADDING);
        texts.forEach((text, copy) => rows.data.set(text, copy * width));
        return rows;
      },
      prepare: (saved) => {
        const decoded = eachCopy((copy) => parse(new TextDecoder().decode(saved.index(copy).data)) as T);
        return () => decoded.forEach((value, copy) => set(copy, value));
      },
    });
  }

  /** Call it before {@link extend}. */
  addRemote(remote: Remote): void {
    this.remote = remote;
  }

  /** Declares state that cannot be saved. Snapshots are then refused with `reason`, as they would be partial. */
  addUnsaved(reason: string): void {
    this.unsaved = reason;
  }

  /** Why no snapshot can be taken, if none can. */
  get obstacle(): string | undefined {
    return this.unsaved ?? this.inner?.obstacle;
  }

  /** A store for whatever builds on this environment. Its snapshots cover both. */
  extend(): Store {
    return new Store(this.owner, this);
  }

  reseed(seed: Seed, copies: Copies): void {
    this.inner?.reseed(seed, copies);
    for (const reseed of this.reseeders) reseed(seed, copies);
  }

  snapshot(): TensorDict {
    if (this.obstacle) throw new InputError(`${this.id}: cannot take a snapshot: ${this.obstacle}`);
    const snapshot = new TensorDict({
      version: tensor(SNAPSHOT_VERSION, { dtype: "int32" }),
      id: tensor(new TextEncoder().encode(this.id)),
      copies: new TensorDict({}, [this.numEnvs], ["env"]),
    });
    for (const part of this.allParts()) snapshot.set(part.path, part.save());
    return this.remote ? snapshot.update(this.remote.save().select(...this.remote.paths)) : snapshot;
  }

  /** Checks all of the snapshot before it changes anything. Copy i takes the state of the snapshot's copy `from[i]`. */
  restore(snapshot: TensorDict, from?: ArrayLike<number>): void {
    this.prepare(snapshot, from)();
  }

  /** The checks of {@link restore}. The function that it returns does the rest. */
  prepare(snapshot: TensorDict, from?: ArrayLike<number>): () => void {
    if (this.obstacle) throw this.refusal(this.obstacle);
    this.checkOrigin(snapshot);
    const rows = snapshot.get<TensorDict>("copies");
    const count = from?.length ?? rows.batchSize[0];
    if (count !== this.numEnvs) {
      const source = from ? '"from" lists' : "the snapshot holds";
      throw this.refusal(
        `it has ${this.numEnvs} copies, but ${source} ${count}. Give "from" one source for each copy.`,
      );
    }
    const saved = from ? snapshot.exclude().set("copies", rows.index(from)) : snapshot;
    const { paths } = this;
    const surplus = saved.exclude("version", "id", ...paths).leaves();
    const odd = [...paths.filter((path) => !saved.has(path)), ...surplus.map(([path]) => path)];
    if (odd.length > 0) {
      throw this.refusal(`only one of the two has ${formatKey(odd[0])}. Use the same transforms in the same order.`);
    }
    const commits = this.allParts().map((part) => part.prepare(saved.get(part.path)));
    if (this.remote) commits.unshift(this.remote.prepare(saved));
    return () => commits.forEach((commit) => commit());
  }

  private addTensor<T extends Tensor>(path: Path, live: T): T {
    this.add({
      path,
      save: () => live.clone("private"),
      prepare: (saved) => {
        if (saved.dtype === live.dtype && sameShape(saved.shape, live.shape)) return () => live.data.set(saved.data);
        throw this.refusal(
          `${formatKey(path)} must be ${describe(live)}, but is ${describe(saved)}. Use the same options.`,
        );
      },
    });
    return live;
  }

  private add(part: Part): void {
    const key = formatKey(part.path);
    if (this.allParts().some(({ path }) => formatKey(path) === key)) {
      throw new InputError(
        `${this.id}: state named ${formatKey(part.path.slice(1))} exists already. Choose another name.`,
      );
    }
    this.parts.push(part);
  }

  private allParts(): Part[] {
    return [...(this.inner?.allParts() ?? []), ...this.parts];
  }

  private checkOrigin(snapshot: unknown): void {
    if (!(snapshot instanceof TensorDict) || !["version", "id", "copies"].every((key) => snapshot.has(key))) {
      throw this.refusal(
        `expected what snapshot() returned, but got ${snapshot instanceof TensorDict ? "another TensorDict" : show(snapshot)}.`,
      );
    }
    const [version] = snapshot.get("version").data;
    if (version !== SNAPSHOT_VERSION) {
      throw this.refusal(`it has format ${version}, but this release reads ${SNAPSHOT_VERSION}. Upgrade lockstep-rl.`);
    }
    const id = new TextDecoder().decode(snapshot.get("id").data);
    if (id !== this.id) throw this.refusal(`it was taken of ${show(id)}.`);
  }

  private refusal(reason: string): InputError {
    return new InputError(`${this.id}: cannot restore the snapshot: ${reason}`);
  }
}
