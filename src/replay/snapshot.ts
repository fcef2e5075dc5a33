import { InputError } from "../checks/errors.js";
import { formatKey, pathOf } from "../tensordict/key.js";
import { type Shape, formatShape, sameShape } from "../tensordict/shape.js";
import { Tensor, describe, tensor, zeros } from "../tensordict/tensor.js";
import { type Entry, TensorDict } from "../tensordict/tensordict.js";
import { type Contents, type Holdings, formatFor, openContents } from "./contents.js";
import type { Format } from "./format.js";
import type { ReplaySettings } from "./options.js";
import { NONE, slotsFor } from "./ring.js";
import type { Table } from "./storage.js";
import { reachOf } from "./transformed-reader.js";

const VERSION = 1;
const CHUNK_WORDS = 2 ** 18;

/** The entries of a snapshot that can be larger than memory. Each is int32 [records, words]. */
export const TABLES = ["records", "keyframes"] as const;
export type TableName = (typeof TABLES)[number];

/** A table on its way out. A chunk holds only until the next is asked for. */
export interface Outgoing {
  readonly name: TableName;
  readonly shape: Shape;
  chunks(): Iterable<Int32Array>;
}

/** A table on its way in. `read` copies its words from `start` on. */
export interface Incoming {
  readonly shape: Shape;
  read(target: Int32Array, start: number): void;
}

/** A snapshot as its tables and the rest. The rest shares memory with the buffer. */
export function takeApart({ settings, streams, contents }: Holdings): { head: TensorDict; tables: Outgoing[] } {
  const head = new TensorDict({
    version: tensor(VERSION, { dtype: "int32" }),
    options: tensor(new TextEncoder().encode(optionsOf(settings))),
    stream: tensor(streams.state),
  });
  if (!contents) return { head, tables: [] };
  const { ring, writer, draws } = contents;
  const { format } = ring;
  const filled = Math.min(ring.written, ring.slots);
  const view = (data: Int32Array): Tensor => new Tensor(data, [data.length], "int32");
  head.update({
    layout: format.empty,
    counts: tensor([ring.written, ring.made, ring.mostCopies, ring.copies], { dtype: "float64" }),
    starts: view(ring.starts.subarray(0, filled)),
    jumps: view(ring.jumps.subarray(0, filled)),
    goes_on: new Tensor(ring.goesOn.subarray(0, filled), [filled], "bool"),
    free: view(Int32Array.from(ring.free)),
    latest: view(writer.latest),
    ids: tensor(writer.ids),
    runs: tensor(writer.runs),
    leaps: view(ring.leaps?.subarray(0, filled) ?? new Int32Array(0)),
    waiting: tensor(writer.waiting.toArray()),
    sampler: draws.snapshot?.(ring.size) ?? {},
  });
  const outgoing = (name: TableName, shape: Shape): Outgoing => ({
    name,
    shape,
    *chunks() {
      for (const [record, chunk] of chunksFor(shape)) {
        ring[name].readAll(record, chunk);
        yield chunk;
      }
    },
  });
  const tables = [
    outgoing("records", [filled, format.recordWords]),
    outgoing("keyframes", [ring.made, format.stateWords]),
  ];
  return { head, tables };
}

export function snapshotOf(holdings: Holdings): TensorDict {
  const { head, tables } = takeApart(holdings);
  const snapshot = head.clone();
  for (const table of tables) {
    const whole = zeros(table.shape, "int32");
    holdings.contents?.ring[table.name].readAll(0, whole.data);
    snapshot.set(table.name, whole);
  }
  return snapshot;
}

/** The table that a snapshot in memory holds. */
export function tableIn(snapshot: TensorDict, name: TableName): Incoming {
  const { shape, data } = snapshot.get(name, "int32");
  return { shape, read: (target, start) => target.set(data.subarray(start, start + target.length)) };
}

/** Checks everything first. Only a storage that fails can stop it later, and that leaves the buffer empty. */
export function restoreInto(holdings: Holdings, head: TensorDict, tableOf: (name: TableName) => Incoming): void {
  const { settings, streams } = holdings;
  checkOptions(settings, head);
  const stream = take(head, "stream", zeros([streams.state.length], "int32"));
  if (!head.has("layout")) {
    if (holdings.contents) clear(holdings.contents);
    streams.state.set(stream);
    return;
  }

  const layout = head.get<Entry>("layout");
  const [written, made, copies, width] = take(head, "counts", zeros([4], "float64"));
  const counted = [written, made, width - 1, copies - width].every(
    (count) => Number.isSafeInteger(count) && count >= 0,
  );
  if (!(layout instanceof TensorDict) || !counted || head.get("runs").data.length !== copies) throw damaged("counts");
  const format = formatFor(settings, layout);
  if (holdings.contents) checkLayout(holdings.contents, format, copies);
  const filled = Math.min(written, slotsFor(settings.storage.capacity, format, copies, reachOf(settings.transforms)));
  const tables = TABLES.map(tableOf);
  if (!sameShape(tables[0].shape, [filled, format.recordWords])) throw damaged("records");
  if (!sameShape(tables[1].shape, [made, format.stateWords])) throw damaged("keyframes");
  const keysOf = (key: string, length: number, least: number, end = made): Int32Array => {
    const keys = take(head, key, { dtype: "int32", shape: [length] }) as Int32Array;
    if (keys.some((one) => one < least || one >= end)) throw damaged(key);
    return keys;
  };
  const starts = keysOf("starts", filled, NONE);
  const jumps = keysOf("jumps", format.depth > 1 ? filled : 0, NONE);
  const free = keysOf("free", head.get("free").data.length, 0);
  const leaps = keysOf("leaps", head.get("leaps").data.length > 0 ? filled : 0, NONE, filled);
  const waiting = take(head, "waiting", { dtype: "float64", shape: [head.get("waiting").data.length & ~1] });
  if (waiting.some((frame, at) => at % 2 === 1 && !(Number.isInteger(frame) && frame >= 0 && frame < written)))
    throw damaged("waiting");
  const goesOn = take(head, "goes_on", { dtype: "bool", shape: [filled] });
  const latest = take(head, "latest", { dtype: "int32", shape: [copies * format.stateWords] });
  const [ids, runs] = ["ids", "runs"].map((key) => take(head, key, { dtype: "float64", shape: [copies] }));
  const size = Math.min(written, settings.storage.capacity);
  for (const [path, like] of settings.sampler.emptyState?.(size).leaves() ?? []) {
    const values = take(head, ["sampler", ...path], like);
    for (const value of values) if (!(value >= 0 && value < Infinity)) throw damaged("sampler");
  }

  const contents = (holdings.contents ??= openContents(settings, streams, { format, copies, loose: false }));
  const { ring, writer, draws } = contents;
  clear(contents);
  TABLES.forEach((name, k) => fill(ring[name], tables[k]));
  draws.restore?.(head.get<TensorDict>("sampler"));
  Object.assign(ring, { written, made, copies: width, free: Array.from(free) });
  ring.loadStarts(starts);
  ring.jumps.set(jumps);
  if (leaps.length > 0) (ring.leaps = new Int32Array(ring.slots).fill(NONE)).set(leaps);
  ring.goesOn.set(goesOn);
  for (let at = 0; at < waiting.length; at += 2) writer.waiting.add(waiting[at], waiting[at + 1]);
  writer.latest.set(latest);
  writer.ids.set(ids);
  writer.runs.set(runs);
  streams.state.set(stream);
}

function clear({ ring, writer, draws, blank }: Contents): void {
  ring.clear();
  writer.forget();
  if (blank) draws.restore?.(blank);
}

function fill(table: Table, source: Incoming): void {
  for (const [record, chunk] of chunksFor(source.shape)) {
    source.read(chunk, record * source.shape[1]);
    table.write(record, chunk);
  }
}

/** One piece of memory again and again, cut to whole records, with the number of the first. */
function* chunksFor([records, words]: Shape): Generator<[number, Int32Array]> {
  const each = Math.min(records, Math.ceil(CHUNK_WORDS / words));
  const chunk = new Int32Array(each * words);
  for (let record = 0; record < records && words > 0; record += each)
    yield [record, chunk.subarray(0, Math.min(each, records - record) * words)];
}

/** The options that decide what the stored numbers mean. */
function optionsOf({ storage, sampler, frameStacks, transforms }: ReplaySettings): string {
  const stacks = frameStacks.map(({ key, n, dim }) => `${n} frames along ${dim} in ${formatKey(pathOf(key))}`);
  const reach = reachOf(transforms);
  const history = reach > 0 ? [`transforms that look ${reach} steps back`] : [];
  return [`capacity ${storage.capacity}`, sampler.description, ...stacks, ...history].join(", ");
}

function checkOptions(settings: ReplaySettings, head: TensorDict): void {
  if (!head.has("version") || !head.has("options")) throw refusal("is not of a replay buffer.");
  const [version] = take(head, "version", zeros([], "int32"));
  if (version !== VERSION)
    throw refusal(`has format version ${version}, but only ${VERSION} is known. Update lockstep-rl.`);
  const [theirs, ours] = [new TextDecoder().decode(head.get("options", "uint8").data.slice()), optionsOf(settings)];
  if (theirs === ours) return;
  const shown = theirs.slice(0, 400).replace(/\p{C}/gu, "?");
  throw refusal(`is of a buffer with ${shown}, but this one has ${ours}. Make the buffer with the same options.`);
}

function checkLayout({ ring }: Contents, format: Format, copies: number): void {
  const spelt = ({ leaves }: Format): string[] => leaves.map((leaf) => `${formatKey(leaf.path)} ${describe(leaf)}`);
  const [theirs, ours] = [spelt(format), spelt(ring.format)];
  const only = (a: string[], b: string[]): string => a.filter((one) => !b.includes(one)).join(", ") || "nothing";
  const remedy = "Restore it into a new buffer.";
  if (copies !== ring.mostCopies)
    throw refusal(`has ${copies} copies, but the buffer has ${ring.mostCopies}. ${remedy}`);
  if (String(theirs.toSorted()) === String(ours.toSorted())) return;
  throw refusal(`has ${only(theirs, ours)} where the buffer has ${only(ours, theirs)}. ${remedy}`);
}

function take(head: TensorDict, key: string | string[], like: Pick<Tensor, "dtype" | "shape">): Tensor["data"] {
  const { data, shape } = head.get(key, like.dtype);
  if (sameShape(shape, like.shape)) return data;
  throw refusal(`is damaged: ${formatKey(key)} has shape ${formatShape(shape)}, not ${formatShape(like.shape)}.`);
}

function damaged(key: string): InputError {
  return refusal(`is damaged: "${key}" does not fit the rest.`);
}

function refusal(why: string): InputError {
  return new InputError(`ReplayBuffer: the snapshot ${why}`);
}
