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
