import { execFile } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import ts from "typescript";
import { expect, it, vi } from "vitest";
import { scratchFolder } from "./support/scratch.js";

const root = fileURLToPath(new URL("..", import.meta.url));
const pages = [
  "README.md",
  ...readdirSync(join(root, "docs")).flatMap((name) => (name.endsWith(".md") ? [`docs/${name}`] : [])),
];
const textOf = (page: string): string => readFileSync(join(root, page), "utf8");

/** Every TypeScript sample is a whole program. */
const samples = pages.flatMap((page) =>
  Array.from(textOf(page).matchAll(/^```ts\n([^]*?)^```/gm), ([, code], k) => {
    const name = `${page.replace(/\W/g, "-")}-${k + 1}`;
    const file = join(root, "test/samples", `${name}.generated.ts`);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, code);
    return { name, code, file };
  }),
);

it.each(samples)("the sample $name runs", async ({ code, file }) => {
  expect(code).toMatch(/from "lockstep-rl/);
  if (/lockstep-rl\/(?:node|datasets)/.test(code)) {
    // These write files, and must also end by themselves.
    const loader = new URL("../node_modules/tsx/dist/loader.mjs", import.meta.url).href;
    await promisify(execFile)(process.execPath, ["--import", loader, file], { cwd: scratchFolder() });
    return;
  }
  const log = vi.spyOn(console, "log").mockImplementation(() => undefined);
  await expect(import(file)).resolves.toBeDefined();
  log.mockRestore();
});

it("the samples pass strict type checks against the built package", () => {
  const options = {
    module: ts.ModuleKind.NodeNext,
    target: ts.ScriptTarget.ES2022,
    strict: true,
    skipLibCheck: true,
    types: ["node"],
  };
  const program = ts.createProgram(
    samples.map(({ file }) => file),
    options,
  );
  const faults = ts.getPreEmitDiagnostics(program);
  expect(
    faults.map(
      ({ file, messageText }) => `${file?.fileName ?? ""}: ${ts.flattenDiagnosticMessageText(messageText, " ")}`,
    ),
  ).toEqual([]);
});

it("every link leads to a file, and to a heading in it", () => {
  const anchorsOf = (page: string): string[] =>
    Array.from(textOf(page).matchAll(/^#+ (.*)/gm), ([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = pages.flatMap((page) =>
    Array.from(
      textOf(page)
        .replace(/^```[^]*?^```/gm, "")
        .matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g),
    ).flatMap(([link, file, anchor]) => {
      const target = file === "" ? page : join(dirname(page), file);
      return existsSync(join(root, target)) && (!anchor || anchorsOf(target).includes(anchor))
        ? []
        : [`${page}: ${link}`];
    }),
  );
  expect(broken).toEqual([]);
});
