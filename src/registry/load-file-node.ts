import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, extname, join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { register as registerRequire } from "tsx/cjs/api";
import { register as registerImport } from "tsx/esm/api";
import { InputError, messageOf } from "../checks/errors.js";
import { messageWithPlace } from "../checks/stack-frames.js";
import { nearest, quoteAll, show } from "../checks/words.js";
import { explain } from "./load-file-errors.js";
import { type Exports, runningPackage, shareWithImport, shareWithRequire } from "./load-file-share.js";

const EXTENSIONS = [".ts", ".mts", ".cts", ".js", ".mjs", ".cjs"];

// In a namespace, tsx compiles only the files that we load, and leaves the rest of the user's program alone.
const namespace = "lockstep";

type Load = (file: string) => Exports | Promise<Exports>;

const requirer = once(async (): Promise<Load> => {
  const modules = await runningPackage();
  const scope = registerRequire({ namespace });
  shareWithRequire(modules);
  return (file) => {
    const exports = Object(scope.require(file, import.meta.url)) as Exports;
    return exports.__esModule ? exports : { ...exports, default: exports };
  };
});

const importScope = once(async () => {
  // An ES module may import CommonJS files.
  await requirer();
  const modules = await runningPackage();
  const scope = registerImport({ namespace });
  shareWithImport(modules);
  return scope;
});

async function importer(): Promise<Load> {
  const scope = await importScope();
  return (file) => scope.import(pathToFileURL(file).href, import.meta.url) as Promise<Exports>;
}

const packages = new Map<string, Exports>();

/** `loadPackage`, where Node runs it. A name keeps the package that it first found. */
export async function loadPackage(name: string, folder = "."): Promise<Exports> {
  const known = packages.get(name);
  if (known) return known;
  if (!/^(?:@[\w.-]+\/)?\w[\w./-]*$/.test(name)) {
    throw new InputError(`Cannot load ${show(name)}: it is neither a package's name nor a path such as "./envs.ts".`);
  }
  const scope = await importScope();
  const root = name.split("/", name.startsWith("@") ? 2 : 1).join("/");
  for (const from of [folder, "."]) {
    try {
      const exports = (await scope.import(name, pathToFileURL(resolve(from, "index.js")).href)) as Exports;
      packages.set(name, exports);
      return exports;
    } catch (error) {
      if (messageOf(error).startsWith(`Cannot find package '${root}'`)) continue;
      throw new InputError(`Cannot load "${name}": ${messageWithPlace(error)}`, { cause: error });
    }
  }
  throw new InputError(
    `Cannot load "${name}": no such package is installed for ${resolve(folder)}. ` +
      `Install it or, for a file, give its path, as in "./${name}.ts".`,
  );
}

/** `loadModule`, where Node runs it. */
export async function loadFile(path: string): Promise<Exports> {
  const refuse = (reason: string, cause: unknown): Error =>
    new InputError(`Cannot load "${path}": ${reason}`, { cause });
  let file: string, format: "esm" | "cjs";
  try {
    file = locate(path);
    format = isEsModule(file) ? "esm" : "cjs";
  } catch (error) {
    throw refuse(messageOf(error), error);
  }
  const load = await (format === "esm" ? importer() : requirer());
  try {
    return await load(file);
  } catch (error) {
    throw refuse(await explain(error, file, format), error);
  }
}

function locate(path: string): string {
  const file = path.startsWith("file:") ? fileURLToPath(path) : resolve(path);
  if (!existsSync(file)) {
    const match = nearest(basename(file), modulesIn(dirname(file)));
    const remedy = match === undefined ? "Check the path." : `Did you mean "${match}"?`;
    throw new InputError(`there is no file ${file}. ${remedy}`);
  }
  if (statSync(file).isDirectory()) {
    const inside = modulesIn(file).slice(0, 3);
    throw new InputError(`it is a folder. Name a file${inside.length > 0 ? ` in it: ${quoteAll(inside)}` : ""}.`);
  }
  if (!EXTENSIONS.includes(extname(file))) {
    throw new InputError(`its name must end in one of ${quoteAll(EXTENSIONS)}.`);
  }
  return realpathSync(file);
}

function modulesIn(folder: string): string[] {
  if (!existsSync(folder) || !statSync(folder).isDirectory()) return [];
  return readdirSync(folder).filter((name) => EXTENSIONS.includes(extname(name)));
}

/** Node's rule: the extension decides or, for .ts and .js, the nearest package.json. */
function isEsModule(file: string): boolean {
  const extension = extname(file);
  if (extension !== ".ts" && extension !== ".js") return extension.startsWith(".m");
  for (let folder = dirname(file); ; folder = dirname(folder)) {
    const manifest = join(folder, "package.json");
    if (existsSync(manifest)) return typeIn(manifest) === "module";
    if (folder === dirname(folder)) return false;
  }
}

function typeIn(manifest: string): unknown {
  try {
    // TextDecoder drops a byte-order mark.
    return (JSON.parse(new TextDecoder().decode(readFileSync(manifest))) as { type?: unknown }).type;
  } catch (error) {
    throw new InputError(`${manifest} is not valid JSON in UTF-8: ${messageOf(error)}`);
  }
}

function once<T>(create: () => Promise<T>): () => Promise<T> {
  let result: Promise<T> | undefined;
  return () => (result ??= create());
}
