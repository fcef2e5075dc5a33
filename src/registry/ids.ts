import { InputError } from "../checks/errors.js";
import { nearest, quoteAll, show } from "../checks/words.js";
import { isPath } from "./sources.js";

/** The parts of `namespace/Name-vN`. */
export interface Id {
  readonly namespace?: string;
  readonly name: string;
  readonly version?: number;
}

const LONGEST_ID = 200;
const FORM = /^(?:(?<namespace>[\w-]+)\/)?(?<name>\w[\w.-]*?)(?:-v(?<version>\d{1,9}))?$/;
const LIST = "`lockstep list` shows all.";

/** The parts of an id, unless `text` is none. */
export function parseId(text: unknown): Id | undefined {
  if (typeof text !== "string" || text.length > LONGEST_ID || isPath(text)) return undefined;
  const groups: Partial<Record<string, string>> | undefined = FORM.exec(text)?.groups;
  if (groups?.name === undefined) return undefined;
  const { namespace, name, version } = groups;
  return { namespace, name, version: version === undefined ? undefined : Number(version) };
}

export function formatId({ namespace, name, version }: Id): string {
  return `${namespace === undefined ? "" : `${namespace}/`}${name}${version === undefined ? "" : `-v${version}`}`;
}

/** Those of `known` that differ from `id` in the version at most, oldest first. */
export function versionsOf<T extends Id>({ namespace, name }: Id, known: readonly T[]): T[] {
  return known
    .filter((other) => other.namespace === namespace && other.name === name)
    .sort((a, b) => (a.version ?? 0) - (b.version ?? 0));
}

/** The error for an id that is not among `known`: it names the first part that is wrong. */
export function unknownId(text: string, known: readonly Id[]): InputError {
  return new InputError(`Unknown environment ${show(text)}${diagnose(parseId(text), known)}`);
}

function diagnose(id: Id | undefined, known: readonly Id[]): string {
  if (!id) return `. An id reads "Name-v0" or "namespace/Name-v0", and a file's path "./my-env.ts". ${LIST}`;
  const versions = versionsOf(id, known);
  if (versions.length > 0) {
    const latest = versions[versions.length - 1];
    if (latest.version === undefined) return `: it has no versions. Use ${show(formatId(latest))}.`;
    const fault = (id.version ?? 0) < latest.version ? "that version is out of date" : "there is no such version";
    return `: ${fault}. Use ${versions.length > 1 ? "one of " : ""}${quoteAll(versions.map(formatId))}.`;
  }
  const neighbours = known.filter(({ namespace }) => namespace === id.namespace);
  if (id.namespace !== undefined && neighbours.length === 0) {
    const namespaces = known.flatMap(({ namespace }) => namespace ?? []);
    const match = nearest(id.namespace, namespaces);
    const remedy = match ? `Did you mean ${show(match)}?` : `Name its module too, as in "./envs.ts:${formatId(id)}".`;
    return `: there is no namespace ${show(id.namespace)}. ${remedy} ${LIST}`;
  }
  const match = closest(id, neighbours) ?? closest(id, known);
  if (match) return `. Did you mean ${show(formatId(match))}? ${LIST}`;
  return `. For a file, give its path, as in "./my-env.ts" or "./envs.ts:${formatId(id)}". ${LIST}`;
}

function closest(id: Id, among: readonly Id[]): Id | undefined {
  const names = among.map(({ name }) => name);
  const name = nearest(id.name, names);
  const match = among.find((other) => other.name === name);
  const versions = match ? versionsOf(match, among) : [];
  return versions.find(({ version }) => version === id.version) ?? versions.at(-1);
}
