// Specs on their way from single agents to a group: padded to one form, and then stacked.
import { InputError } from "../../checks/errors.js";
import { show } from "../../checks/words.js";
import { BoxSpec } from "../../specs/box.js";
import { CompositeSpec, type Spec } from "../../specs/composite.js";
import { DiscreteSpec, MultiDiscreteSpec } from "../../specs/discrete.js";
import type { LeafSpec } from "../../specs/leaf.js";
import { type Path, formatKey } from "../../tensordict/key.js";
import { type Shape, formatShape } from "../../tensordict/shape.js";

/** A stack of one-hot or multi-discrete specs is a plain box, so this remembers what its rows are. */
const ROWS = new WeakMap<LeafSpec, LeafSpec>();

/** `count` values of `spec`, along a new first dimension. */
export function stackSpec(spec: Spec, count: number): Spec {
  if (spec instanceof CompositeSpec) return mapFields(spec, (field) => stackSpec(field, count));
  const stacked = stackLeaf(spec, count);
  ROWS.set(stacked, spec);
  return stacked;
}

function stackLeaf(spec: LeafSpec, count: number): LeafSpec {
  if (spec instanceof DiscreteSpec) return new MultiDiscreteSpec(new Array<number>(count).fill(spec.n));
  const form = { dtype: spec.dtype, shape: [count, ...spec.shape] };
  const tile = (row: ArrayLike<number>): Float64Array =>
    new Float64Array(count * row.length).map((_, at) => row[at % row.length]);
  if (spec instanceof BoxSpec) return new BoxSpec({ ...form, low: tile(spec.low), high: tile(spec.high) });
  if (spec instanceof MultiDiscreteSpec)
    return new BoxSpec({ ...form, low: 0, high: tile(spec.sizes.map((n) => n - 1)) });
  return new BoxSpec(form);
}

/** The spec of one agent's row in an entry of a group, also after a transform has changed that. */
export function rowSpecOf(where: string, path: Path, spec: Spec, count: number): Spec {
  if (spec instanceof CompositeSpec)
    return mapFields(spec, (field, name) => rowSpecOf(where, [...path, name], field, count));
  const known = ROWS.get(spec);
  if (known) return known;
  if (spec.shape[0] === count && spec instanceof MultiDiscreteSpec) return new DiscreteSpec(Math.max(...spec.sizes));
  if (spec.shape[0] === count && spec instanceof BoxSpec) {
    const { dtype, shape, size, low, high } = spec as BoxSpec;
    const [least, most] = [low.slice(0, size / count), high.slice(0, size / count)];
    for (let at = 0; at < size; at++) {
      least[at % least.length] = Math.min(least[at % least.length], low[at]);
      most[at % most.length] = Math.max(most[at % most.length], high[at]);
    }
    return new BoxSpec({ dtype, shape: shape.slice(1), ...boundsFor(shape.slice(1), least, most) });
  }
  throw new InputError(
    `${where}: ${formatKey(path)} must have a row for each of its ${count} agents, but has shape ` +
      `${formatShape(spec.shape)}. Keep transforms off the first dimension.`,
  );
}

/** One spec that has room for each agent's. Missing keys and elements are zero, and an action's are ignored. */
export function padSpecs(where: string, path: Path, specs: ReadonlyMap<string, Spec | undefined>): Spec {
  const present = [...specs].flatMap(([agent, spec]) => (spec ? [{ agent, spec }] : []));
  const all = present.map(({ spec }) => spec);
  const odd = present.find(({ spec }) => JSON.stringify(spec) !== JSON.stringify(all[0]));
  const isAction = path[0] === "action";
  if (!odd && present.length === specs.size) return all[0];
  if (!isAction && all.every((spec) => spec instanceof CompositeSpec)) {
    const names = new Set(all.flatMap(({ fields }) => Object.keys(fields)));
    const fieldOf = (spec: Spec | undefined, name: string): Spec | undefined =>
      spec instanceof CompositeSpec && spec.has([name]) ? spec.get([name]) : undefined;
    const pad = (name: string): Spec =>
      padSpecs(where, [...path, name], new Map([...specs].map(([agent, spec]) => [agent, fieldOf(spec, name)])));
    return new CompositeSpec(Object.fromEntries([...names].map((name) => [name, pad(name)])));
  }
  if (all.every((spec) => spec instanceof DiscreteSpec)) return new DiscreteSpec(Math.max(...all.map(({ n }) => n)));
  const box = all.every((spec) => spec instanceof BoxSpec) ? padBoxes(all as BoxSpec[], isAction) : undefined;
  if (box ?? !odd) return box ?? all[0];
  throw new InputError(
    `${where}: ${show(present[0].agent)} and ${show(odd.agent)} cannot be in one group, as their ${formatKey(path)} ` +
      `is a ${String(all[0])} and a ${String(odd.spec)}. Part them with "groupMap".`,
  );
}

/** Undefined if they differ in dtype or rank or, for an action, in the bounds of an element. */
function padBoxes(boxes: readonly BoxSpec[], isAction: boolean): BoxSpec | undefined {
  const [{ dtype, shape: first }] = boxes;
  if (boxes.some((box) => box.dtype !== dtype || box.shape.length !== first.length)) return undefined;
  const shape = first.map((_, dim) => Math.max(...boxes.map((box) => box.shape[dim])));
  const { size } = new BoxSpec({ shape });
  const [low, high, seen] = [new Float64Array(size), new Float64Array(size), new Uint8Array(size)];
  for (const box of boxes) {
    for (const [k, at] of placesIn(shape, box.shape).entries()) {
      if (isAction && seen[at] && (low[at] !== box.low[k] || high[at] !== box.high[k])) return undefined;
      low[at] = isAction ? box.low[k] : Math.min(low[at], box.low[k]);
      high[at] = isAction ? box.high[k] : Math.max(high[at], box.high[k]);
      seen[at] = 1;
    }
  }
  return new BoxSpec({ dtype, shape, ...boundsFor(shape, low, high) });
}

/** Where each element of a value of shape `inner` lies in one of shape `outer` that pads it at the ends. */
export function placesIn(outer: Shape, inner: Shape): Int32Array {
  let places = [0];
  inner.forEach((length, dim) => {
    places = places.flatMap((place) => Array.from({ length }, (_, k) => place * outer[dim] + k));
  });
  return Int32Array.from(places);
}

function boundsFor(shape: Shape, low: Float64Array, high: Float64Array) {
  return shape.length === 0 ? { low: low[0], high: high[0] } : { low, high };
}

function mapFields({ fields }: CompositeSpec, change: (field: Spec, name: string) => Spec): CompositeSpec {
  return new CompositeSpec(
    Object.fromEntries(Object.entries(fields).map(([name, field]) => [name, change(field, name)])),
  );
}
