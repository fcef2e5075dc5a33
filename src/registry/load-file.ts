import { InputError } from "../checks/errors.js";
import { importInNode, isNode } from "../checks/platform.js";
import { show } from "../checks/words.js";
import type * as Scenes from "../scenes/index.js";
import type * as NodePart from "./load-file-node.js";
import { anchor, isModel } from "./sources.js";

/**
 * Runs a user's TypeScript or JavaScript file, once per process, and returns its exports. In that file,
 * `"lockstep-rl"` is the copy of the package that is running, whatever the file's own project has installed. A
 * physics model exports a scene.
 *
 * @param path - A path, relative to the working directory, or a `file:` URL.
 */
export async function loadModule(path: string): Promise<Record<string, unknown>> {
  const node = await nodePart(path);
  if (!isModel(path)) return node.loadFile(path);
  const { defineScene } = await importInNode<typeof Scenes>("../scenes/index.js");
  return { default: defineScene({ file: anchor(path) }) };
}

/** As {@link loadModule}, for a package that is installed for `folder` or else for the working directory. */
export async function loadPackage(name: string, folder?: string): Promise<Record<string, unknown>> {
  return (await nodePart(name)).loadPackage(name, folder);
}

async function nodePart(path: string): Promise<typeof NodePart> {
  if (!isNode()) {
    throw new InputError(`Cannot load ${show(path)}: only Node loads files. Import it and pass what it exports.`);
  }
  return importInNode<typeof NodePart>("../registry/load-file-node.js");
}
