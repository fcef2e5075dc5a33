import { InputError } from "../checks/errors.js";
import { groupNamesIn } from "../envs/agents/groups.js";
import { type CompositeSpec, type Spec, leavesOf } from "../specs/composite.js";
import { LeafSpec } from "../specs/leaf.js";
import type { ArrayOf, DType, Device, TypedArray } from "../tensordict/dtype.js";
import { type Key, type Path, formatKey, missingKey, pathOf } from "../tensordict/key.js";
import { type Tensor, describe, zeros } from "../tensordict/tensor.js";
import type { TensorDict } from "../tensordict/tensordict.js";

/** A buffer with a row for each copy, and the spec of a row. */
export interface Slot<D extends DType = DType> {
  readonly spec: LeafSpec<D>;
  readonly data: ArrayOf[D];
}

/** Whether an input lies in `action`, at the root or in a group. */
export function isAction({ groups }: Side, path: Path): boolean {
  return path[groups.includes(path[0]) ? 1 : 0] === "action";
}

/** The key of every tensor of the actions. */
export function actionLeaves(inputs: Side): Path[] {
  return inputs.placesOf("action").flatMap((place) => inputs.leaves([...place, "action"]));
}

/** The outputs or the inputs of a layer. Reading looks at the stage before; changes are seen by the stages after. */
export class Side {
  /**
   * What later stages see, and its spec.
   *
   * @internal
   */
  readonly buffers: TensorDict;
  /** @internal */
  result: CompositeSpec;
  /**
   * The keys of the stage before that the transform has used.
   *
   * @internal
   */
  readonly used: Path[] = [];
  private readonly written = new Set<TypedArray>();

  /** @internal */
  constructor(
    /** Opens error messages: the transform's name. */
    readonly where: string,
    private readonly inner: TensorDict,
    /** The spec of all keys of the stage before. */
    readonly spec: CompositeSpec,
    private readonly keep: (key: Key, rows: Tensor) => void,
  ) {
    this.buffers = inner.exclude();
    this.result = spec;
  }

  /** The names of the groups of agents, if there are several agents. */
  get groups(): string[] {
    return groupNamesIn(this.spec, Object.keys(this.spec.fields));
  }

  /** Where `key` lies: in each group that has it, and at the root if that has it too or no group does. */
  placesOf(key: Key): Path[] {
    const groups = this.groups.filter((group) => this.spec.has([group, ...pathOf(key)])).map((group) => [group]);
    return groups.length === 0 || this.spec.has(key) ? [[], ...groups] : groups;
  }

  /**
   * The tensor of the stage before, which this does not count as used.
   *
   * @internal
   */
  before(key: Key): Tensor {
    return this.inner.get(key);
  }

  /** The key of every tensor under `key`, which may be nested or a tensor itself. */
  leaves(key: Key): Path[] {
    return leavesOf(this.specAt(key), pathOf(key)).map(([path]) => path);
  }

  /** A tensor of the stage before. */
  read(key: Key): Slot {
    const spec = this.specAt(key);
    if (!(spec instanceof LeafSpec)) {
      const leaves = this.leaves(key).map(formatKey).join(", ");
      throw new InputError(`${this.where}: ${formatKey(key)} is nested. Name a tensor in it: ${leaves}.`);
    }
    this.used.push(pathOf(key));
    return { spec, data: this.inner.get(key).data };
  }

  /** A new buffer under `key`, in place of any that was there. Snapshots cover it. */
  write<D extends DType>(key: Key, spec: LeafSpec<D>, device?: Device): ArrayOf[D] {
    const rows = zeros([...this.inner.batchSize, ...spec.shape], spec.dtype, device);
    this.place(key, spec, rows);
    this.keep(key, rows);
    this.written.add(rows.data);
    return rows.data;
  }

  /** Shows the tensor `from` of the stage before under `key`, with no copy. `spec` may give it another shape. */
  alias(key: Key, from: Key, spec?: LeafSpec): void {
    const own = this.read(from).spec;
    spec ??= own;
    if (spec.dtype !== own.dtype || spec.size !== own.size) {
      throw new InputError(
        `${this.where}: ${formatKey(from)} is ${describe(own)}, and cannot be seen as ${describe(spec)}.`,
      );
    }
    this.place(key, spec, this.inner.get(from).reshape([...this.inner.batchSize, ...spec.shape]));
  }

  /** Hides `key`, which need not exist, and any parent that this leaves empty. */
  remove(key: Key): void {
    const path = pathOf(key);
    if (!this.buffers.delete(path)) return;
    this.result = this.result.without(path);
    const parent = path.slice(0, -1);
    if (parent.length > 0 && this.buffers.get<TensorDict>(parent).keys().length === 0) this.remove(parent);
  }

  /**
   * Whether {@link write} made `data`.
   *
   * @internal
   */
  owns(data: TypedArray): boolean {
    return this.written.has(data);
  }

  private specAt(key: Key): Spec {
    if (this.spec.has(key)) return this.spec.get(key);
    const known = leavesOf(this.spec).map(([path]) => path);
    throw missingKey(this.where, key, known);
  }

  private place(key: Key, spec: LeafSpec, rows: Tensor): void {
    const path = pathOf(key);
    const parents = path.slice(1).map((_, depth) => path.slice(0, depth + 1));
    const blocked = parents.find((parent) => this.result.has(parent) && this.result.get(parent) instanceof LeafSpec);
    const twice =
      this.buffers.has(path) && this.result.get(path) instanceof LeafSpec && this.owns(this.buffers.get(path).data);
    if (blocked || twice) {
      const reason = blocked ? `${formatKey(blocked)} is a tensor` : "it has written that key already";
      throw new InputError(`${this.where}: cannot write ${formatKey(key)}, because ${reason}. Choose another key.`);
    }
    this.result = this.result.with(path, spec);
    this.buffers.set(path, rows);
  }
}
