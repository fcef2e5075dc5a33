import { InputError, messageOf } from "./errors.js";
import { importInNode, isNode } from "./platform.js";

/** An optional package, and what is done with it. */
export interface Peer<Module> {
  readonly name: string;
  /** What follows `npm install`. */
  readonly install: string;
  /** The subject of "... needs the package". */
  readonly purpose: string;
  /** An `import` of its literal name, if bundlers are to follow it. */
  readonly load?: () => Promise<Module>;
}

/** Loads an optional package from beside this one, which may be linked or global, or else from the working folder. */
export async function loadPeer<Module>({ name, install, purpose, load }: Peer<Module>): Promise<Module> {
  try {
    return await (load ?? (() => importInNode<Module>(name)))().catch((error: unknown) => {
      if (isAbsence(error) && isNode()) return importInNode<Module>(urlFromWorkingFolder(name));
      throw error;
    });
  } catch (error) {
    const state = isAbsence(error) ? "is not installed" : `does not load (${messageOf(error)})`;
    throw new InputError(
      `${purpose} needs the package ${name.replace(/\/node$/, "")}, which ${state}. Run: npm install ${install}`,
      {
        cause: error,
      },
    );
  }
}

function isAbsence(error: unknown): boolean {
  return error instanceof Error && "code" in error && String(error.code).endsWith("MODULE_NOT_FOUND");
}

function urlFromWorkingFolder(name: string): string {
  const { createRequire } = process.getBuiltinModule("node:module");
  const file = createRequire(`${process.cwd()}/package.json`).resolve(name);
  return process.getBuiltinModule("node:url").pathToFileURL(file).href;
}
