import { statSync } from "node:fs";
import { resolve } from "node:path";
import { InputError } from "../../checks/errors.js";
import { decodeText, readBytes } from "../../files/read.js";

/** What is used of Emscripten's file system in memory, whose own types are all `any`. */
interface Node {
  node_ops: { lookup(parent: Node, name: string): Node };
  contents: Uint8Array | Record<string, Node>;
  usedBytes?: number;
}

interface Emscripten {
  FS: { root: Node; rmdir(path: string): void; destroyNode(node: Node): void };
  MEMFS: { createNode(parent: Node, name: string, mode: number, device: number): Node };
}

const [FOLDER, FILE] = [0o40555, 0o100444];
const MODEL_MEGABYTES = 16;
const ASSET_MEGABYTES = 256;
const IS_MODEL = /\.(?:xml|mjcf|urdf)$/i;

/**
 * Lets the module read this machine's files as it asks for them, so that MuJoCo's own rules find a model's includes,
 * meshes and textures. It can do so only within the function that this returns.
 */
export function showHostFiles(module: unknown): <T>(file: string, use: (path: string) => T) => T {
  const { FS, MEMFS } = module as Emscripten;
  for (const folder of ["/tmp", "/home/web_user", "/home"]) FS.rmdir(folder);
  const plain = FS.root.node_ops;

  return (file, use) => {
    const made: (() => void)[] = [];
    let fault: unknown;
    const mirror = (folder: Node, path: string): void => {
      folder.node_ops = { ...plain, lookup: (parent, name) => fetch(parent, name, `${path}/${name}`) };
    };
    const fetch = (parent: Node, name: string, path: string): Node => {
      const real = process.platform === "win32" ? path.slice(1) : path;
      let bytes: Uint8Array | undefined;
      try {
        if (!statSync(real).isDirectory()) bytes = read(real, real === resolve(file) || IS_MODEL.test(real));
      } catch (error) {
        // No exception but its own may pass through the module.
        if (error instanceof InputError) fault ??= error;
        return plain.lookup(parent, name);
      }
      const node = MEMFS.createNode(parent, name, bytes ? FILE : FOLDER, 0);
      if (bytes) Object.assign(node, { contents: bytes, usedBytes: bytes.length });
      else mirror(node, path);
      made.push(() => {
        FS.destroyNode(node);
        Reflect.deleteProperty(parent.contents, name);
      });
      return node;
    };
    read(file, true);
    mirror(FS.root, "");
    try {
      return use(process.platform === "win32" ? `/${resolve(file).replaceAll("\\", "/")}` : resolve(file));
    } catch (error) {
      throw fault ?? error;
    } finally {
      FS.root.node_ops = plain;
      for (const forget of made) forget();
    }
  };
}

function read(file: string, isText: boolean): Uint8Array {
  if (!isText) return readBytes(file, ASSET_MEGABYTES);
  return new TextEncoder().encode(decodeText(readBytes(file, MODEL_MEGABYTES)));
}
