import { readdirSync, readFileSync } from "node:fs";
import { join, posix, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import ts from "typescript";
import { expect, it } from "vitest";

/** A folder of src/ imports only from its own row and those above it. */
const ROWS = [
  ["checks"],
  ["player"],
  ["tensordict", "random", "algebra"],
  ["specs", "kernels", "render", "files"],
  ["envs", "networks", "objectives"],
  ["transforms"],
  ["collectors", "replay"],
  ["agents", "parallel", "interop"],
  ["scenes", "vision", "datasets", "onnx"],
  ["registry"],
  ["scaling", "extended", "problems"],
  ["training"],
  ["cli", "index.ts", "node.ts"],
];

type Edge = readonly [from: string, to: string];

const src = fileURLToPath(new URL("../src", import.meta.url));
const files = readdirSync(src, { recursive: true, encoding: "utf8" })
  .map((file) => file.replaceAll(sep, "/"))
  .filter((file) => file.endsWith(".ts"));

/** Every import within the package, those of types too. */
const imports = files.flatMap((file) =>
  ts
    .preProcessFile(readFileSync(join(src, file), "utf8"))
    .importedFiles.filter(({ fileName }) => fileName.startsWith("."))
    .map(({ fileName }): Edge => [file, posix.join(posix.dirname(file), fileName).replace(/\.js$/, ".ts")]),
);

const folderOf = (file: string): string => file.split("/")[0];
const rowOf = (file: string): number => ROWS.findIndex((row) => row.includes(folderOf(file)));

function cyclesIn(edges: readonly Edge[]): string[] {
  const cycles = new Set<string>();
  const seen = new Set<string>();
  function visit(node: string, path: string[]): void {
    if (path.includes(node)) cycles.add([...path.slice(path.indexOf(node)), node].join(" -> "));
    if (seen.has(node)) return;
    seen.add(node);
    for (const [from, to] of edges) if (from === node) visit(to, [...path, node]);
  }
  for (const [from] of edges) visit(from, []);
  return [...cycles];
}

it("gives every folder a row", () => {
  expect(files.filter((file) => rowOf(file) < 0)).toEqual([]);
});

it("imports only from the same row and those above", () => {
  expect(imports).toContainEqual(["checks/options.ts", "checks/errors.ts"]);
  expect(imports.filter(([from, to]) => rowOf(to) > rowOf(from))).toEqual([]);
});

it("has no cycles between files", () => {
  expect(cyclesIn(imports)).toEqual([]);
  expect(cyclesIn([...imports, ["checks/errors.ts", "checks/options.ts"]])).not.toEqual([]);
});

it("has no cycles between folders", () => {
  const edges = imports.map(([from, to]): Edge => [folderOf(from), folderOf(to)]);
  expect(cyclesIn(edges.filter(([from, to]) => from !== to))).toEqual([]);
});

it("bundles the main entry point for a browser, where Node's modules do not resolve", async () => {
  const { warnings, metafile } = await build({
    entryPoints: [join(src, "index.ts")],
    bundle: true,
    platform: "browser",
    format: "esm",
    outdir: "unwritten",
    write: false,
    metafile: true,
    logLevel: "silent",
  });
  expect(warnings).toEqual([]);
  expect(Object.values(metafile.outputs).flatMap((output) => output.imports)).toEqual([]);
});
