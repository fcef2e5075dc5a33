/** Whether this is Node, and not a page or a Web Worker. */
export function isNode(): boolean {
  return typeof process !== "undefined" && "versions" in process && Boolean(process.versions.node);
}
