// A program written against a release keeps working, so lines may be added to these snapshots, and never removed.
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import ts from "typescript";
import { expect, it } from "vitest";
import { lockstepIn } from "../support/command.js";

const pathOf = (file: string): string => fileURLToPath(new URL(`../../${file}`, import.meta.url));
const { exports } = JSON.parse(readFileSync(pathOf("package.json"), "utf8")) as {
  exports: Record<string, { types?: string }>;
};
const entries = Object.entries(exports).flatMap(([name, { types }]) =>
  types ? [[`lockstep-rl${name.slice(1)}`, pathOf(types)]] : [],
);
const program = ts.createProgram(
  entries.map(([, file]) => file),
  { module: ts.ModuleKind.NodeNext, target: ts.ScriptTarget.ES2022, strict: true, types: ["node"] },
);
const isOurs = ({ fileName }: ts.SourceFile): boolean => !fileName.includes("node_modules");

it("exports these names, with these members", async () => {
  const checker = program.getTypeChecker();
  const membersOf = (type: ts.Type): string[] =>
    type.getProperties().flatMap(({ name, declarations = [] }) => {
      const isPrivate = declarations.some((one) => ts.getCombinedModifierFlags(one) & ts.ModifierFlags.Private);
      return !isPrivate &&
        /^[a-z_]\w*$/i.test(name) &&
        !name.startsWith("__") &&
        declarations.some((one) => isOurs(one.getSourceFile()))
        ? [name]
        : [];
    });
  const lines = entries.flatMap(([entry, file]) => {
    const module = checker.getSymbolAtLocation(program.getSourceFile(file) as ts.Node) as ts.Symbol;
    const names = checker.getExportsOfModule(module).map((alias) => {
      const symbol = alias.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias;
      const members = [checker.getDeclaredTypeOfSymbol(symbol), checker.getTypeOfSymbol(symbol)].flatMap(membersOf);
      return [alias.name, ...[...new Set(members)].sort()].join(" ");
    });
    return [`# ${entry}`, ...names.sort()];
  });
  await expect(`${lines.join("\n")}\n`).toMatchFileSnapshot("exports.txt");
});

it("has declarations that stand without the internal members and the optional peers", () => {
  const ours = program.getSourceFiles().filter(isOurs);
  const faults = ours.flatMap((file) => program.getSemanticDiagnostics(file));
  expect(
    faults.map(
      ({ file, messageText }) => `${file?.fileName ?? ""}: ${ts.flattenDiagnosticMessageText(messageText, " ")}`,
    ),
  ).toEqual([]);
  expect(
    ours
      .filter(({ text }) => /from "(?:@mujoco|h5wasm|onnxruntime|bullmq|ioredis)/.test(text))
      .map(({ fileName }) => fileName),
  ).toEqual([]);
});

it("has these commands, with these flags", async () => {
  const listed = (pattern: RegExp, ...args: string[]) =>
    Array.from(lockstepIn(".", ...args, "--help").stdout.matchAll(pattern), ([, name]) => name);
  const commands = listed(/^ {2}([a-z]+)(?: \[| <| {2})/gm).filter((name) => name !== "help");
  const lines = commands.map((name) => [name, ...listed(/^ {2}(--[a-z-]+)/gm, name)].join(" "));
  await expect(`${lines.join("\n")}\n`).toMatchFileSnapshot("commands.txt");
});
