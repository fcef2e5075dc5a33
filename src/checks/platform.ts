/** Whether this is Node, and not a page or a Web Worker. */
export function isNode(): boolean {
  return typeof process !== "undefined" && "versions" in process && Boolean(process.versions.node);
}

/**
 * Loads a file of this package that needs Node, by its path from this folder. Bundlers do not follow a specifier in a
 * variable, so a page's bundle holds nothing of Node's.
 */
export async function importInNode<Module>(specifier: string): Promise<Module> {
  return (await import(/* @vite-ignore */ /* webpackIgnore: true */ specifier)) as Module;
}

/** A file of this package by its path in `dist`. A thread runs built JavaScript, also where its owner runs TypeScript. */
export function builtFile(path: string): URL {
  // Bundlers take `new URL` of a literal for an asset, and would look for the files.
  const fromHere = `../../dist/${path}`;
  return new URL(fromHere, import.meta.url);
}
