import { InputError } from "../checks/errors.js";
import { show } from "../checks/words.js";
import { resolvePosition } from "../tensordict/shape.js";
import type { TensorDict } from "../tensordict/tensordict.js";
import { type Runs, Transform, type TransformConfig, checkTransform } from "./transform.js";

/** Lists that an environment has taken apart, and so would not follow. */
const installed = new WeakSet<Compose>();

/** Transforms in order, as one. An environment takes its members; from then on, change the environment instead. */
export class Compose extends Transform<{ transforms: Transform[] }> implements Iterable<Transform> {
  constructor(transforms: readonly Transform[] = []) {
    super({ transforms: flatten("Compose", transforms) });
  }

  override get runs(): Runs {
    return this.list.find(({ runs }) => runs !== "both")?.runs ?? "both";
  }

  get length(): number {
    return this.list.length;
  }

  /** Negatives count from the end. */
  at(position: number): Transform {
    return this.list[resolvePosition(position, this.length, "Compose: position")];
  }

  slice(start?: number, end?: number): Compose {
    return new Compose(this.list.slice(start, end));
  }

  append(transform: Transform): this {
    return this.insert(this.length, transform);
  }

  /** Puts `transform` before the one at `position`. */
  insert(position: number, transform: Transform): this {
    const at = position === this.length ? position : resolvePosition(position, this.length, "insert: position");
    this.changeable().splice(at, 0, ...flatten("insert", [transform]));
    return this;
  }

  /** Takes out a transform, or the one at a position. */
  remove(which: Transform | number): this {
    const at =
      typeof which === "number" ? resolvePosition(which, this.length, "remove: position") : this.list.indexOf(which);
    if (at < 0) {
      const got = which instanceof Transform ? String(which) : show(which);
      throw new InputError(`remove: ${got} is not one of these transforms. Give the very object, or its position.`);
    }
    this.changeable().splice(at, 1);
    return this;
  }

  /** Each member has a layer of its own. */
  bind(): never {
    throw new InputError("Compose: pass it to make or TransformedEnv, which bind its members one by one.");
  }

  override apply(batch: TensorDict): TensorDict {
    return this.list.reduce((data, transform) => transform.apply(data), batch);
  }

  [Symbol.iterator](): Iterator<Transform> {
    return this.list.values();
  }

  override toJSON(): TransformConfig {
    return { name: this.name, options: { transforms: this.list.map((transform) => transform.toJSON()) } };
  }

  override toString(): string {
    return `Compose${formatList(this.list)}`;
  }

  private get list(): Transform[] {
    return this.options.transforms;
  }

  private changeable(): Transform[] {
    if (!installed.has(this)) return this.list;
    throw new InputError(
      "Compose: an environment has taken these transforms, and would not see the change. Call env.append, env.insert or env.remove.",
    );
  }
}

/** The transforms of a list, with the members of each Compose in its place. */
export function flatten(where: string, transforms: readonly Transform[]): Transform[] {
  if (!Array.isArray(transforms))
    throw new InputError(`${where}: expected an array of transforms, but got ${show(transforms)}.`);
  return transforms.flatMap((transform: unknown) => {
    checkTransform(where, transform);
    return transform instanceof Compose ? [...transform] : [transform];
  });
}

export function markInstalled(transforms: readonly Transform[]): void {
  for (const transform of transforms) if (transform instanceof Compose) installed.add(transform);
}

export function formatList(transforms: readonly Transform[]): string {
  if (transforms.length === 0) return " []";
  return ` [\n${transforms.map((transform, k) => `  ${k}: ${String(transform)}\n`).join("")}]`;
}
