import { InputError } from "../../checks/errors.js";
import { show } from "../../checks/words.js";
import type { Path } from "../key.js";
import { type Layout, MAX_DEPTH, layoutSchema } from "../layout.js";
import type { Shape } from "../shape.js";
import { crc32, formatChecksum } from "./checksum.js";
import { type Listed, type Located, METADATA, parseJson } from "./header.js";

/** Metadata under this prefix is the format's own. */
export const PREFIX = "lockstep.";
const [VERSION, LAYOUT, CHECKSUMS] = ["version", "layout", "crc32"].map((name) => PREFIX + name);
const CURRENT_VERSION = "1";
const REMEDY = `Restore it from a copy or, if you edited it on purpose, drop its "${PREFIX}*" metadata.`;

/** What a file holds, with its tensors in the layout's order. A file that another program wrote has no checksums. */
export interface Manifest {
  readonly layout: Layout;
  readonly tensors: readonly Located[];
  readonly checksums?: readonly string[];
}

/** A tensor's name in a file: its path joined by dots, with escapes that keep any two paths apart. */
export function nameOf(path: Path): string {
  const escape = (char: string): string => `%${char.charCodeAt(0).toString(16).toUpperCase()}`;
  const name = path.map((part) => part.replace(/[%.\p{Surrogate}]/gu, escape)).join(".");
  return name === METADATA ? name.replace("_", escape) : name;
}

export function usersOf(metadata: ReadonlyMap<string, string>): [string, string][] {
  return [...metadata].filter(([name]) => !name.startsWith(PREFIX));
}

/** The format's own metadata. The first checksum is the header's, and one for each tensor follows. */
export function ownMetadata(
  layout: Layout,
  tensors: readonly Listed[],
  metadata: ReadonlyMap<string, string>,
  checksums: readonly number[],
): [string, string][] {
  const text = JSON.stringify(layout);
  return [
    [VERSION, CURRENT_VERSION],
    [LAYOUT, text],
    [CHECKSUMS, [headerChecksum(text, tensors, metadata), ...checksums.map(formatChecksum)].join(" ")],
  ];
}

export function hasManifest(metadata: ReadonlyMap<string, string>): boolean {
  return [VERSION, LAYOUT, CHECKSUMS].some((name) => metadata.has(name));
}

export function readManifest(listed: readonly Located[], metadata: ReadonlyMap<string, string>): Manifest {
  const [version, text, sums] = [VERSION, LAYOUT, CHECKSUMS].map((name) => metadata.get(name));
  if (version !== undefined && version !== CURRENT_VERSION) {
    throw new InputError(
      `It has format version ${show(version)}, but only ${CURRENT_VERSION} is known. Update lockstep-rl.`,
    );
  }
  if (version === undefined || text === undefined || sums === undefined) throw damaged("its metadata is incomplete");
  const layout = layoutSchema.safeParse(parseJson(text, "Its layout")).data;
  if (!layout) throw damaged("its layout is not of the known form");
  const unused = new Map(listed.map((tensor) => [tensor.name, tensor]));
  const tensors = layout.entries.flatMap(({ path, batch }) => {
    if (batch) return [];
    const tensor = unused.get(nameOf(path));
    if (!tensor) throw damaged(`tensor ${show(nameOf(path))} is missing`);
    unused.delete(tensor.name);
    return [tensor];
  });
  if (unused.size > 0) throw damaged(`tensor ${show([...unused.keys()][0])} is not in its layout`);
  const [ofHeader, ...checksums] = sums.split(" ");
  if (ofHeader !== headerChecksum(text, tensors, metadata) || checksums.length !== tensors.length) {
    throw damaged("its header does not match its checksum");
  }
  return { layout, tensors, checksums };
}

/** For a file that another program wrote: dots nest, unless the name could not be a path beside the others. */
export function inferManifest(listed: readonly Located[], batchSize: Shape): Manifest {
  const tensors = [...listed].sort((a, b) => (a.name < b.name ? -1 : 1));
  const taken = new Set(tensors.map(({ name }) => name));
  if (taken.has("")) throw new InputError("One of its tensors has an empty name, which cannot be a key.");
  const entries = tensors.map(({ name }) => {
    const path = name.split(".", MAX_DEPTH + 1);
    const clashes = path.some((part, depth) => part === "" || (depth > 0 && taken.has(path.slice(0, depth).join("."))));
    return { path: clashes || path.length > MAX_DEPTH ? [name] : path };
  });
  return { layout: { batch: { batchSize: [...batchSize], names: batchSize.map(() => null) }, entries }, tensors };
}

export function damaged(sign: string): InputError {
  return new InputError(`It is damaged: ${sign}. ${REMEDY}`);
}

/** Covers what the header means and not how it is spelt, so a file that Python saved again still passes. */
function headerChecksum(layout: string, tensors: readonly Listed[], metadata: ReadonlyMap<string, string>): string {
  const users = usersOf(metadata).sort(([a], [b]) => (a < b ? -1 : 1));
  const meaning = JSON.stringify([layout, tensors.map(({ dtype, shape }) => [dtype, shape]), users]);
  return formatChecksum(crc32(new TextEncoder().encode(meaning)));
}
