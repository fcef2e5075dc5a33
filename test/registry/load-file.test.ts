import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, relative } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, describe, expect, it, vi } from "vitest";
import { InputError } from "../../src/checks/errors.js";
import { loadModule } from "../../src/registry/load-file.js";

const root = realpathSync(mkdtempSync(join(tmpdir(), "lockstep-")));
afterAll(() => {
  rmSync(root, { recursive: true });
});

// Vitest's way of writing stacks ignores the source maps of files that it did not compile.
Reflect.deleteProperty(Error, "prepareStackTrace");

async function refusal(path: string): Promise<string> {
  const error = await loadModule(path).catch((thrown: unknown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  return (error as InputError).message;
}

describe.each(["module", "commonjs", undefined])("in a project of type %s", (type) => {
  /** Writes a project without lockstep-rl installed, and gives the path of its first file. */
  function project(files: Record<string, string | Buffer>): string {
    const folder = mkdtempSync(join(root, "my envs (#1) "));
    for (const [name, text] of Object.entries({ ...files, "package.json": JSON.stringify({ type }) })) {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      writeFileSync(join(folder, name), text);
    }
    return join(folder, Object.keys(files)[0]);
  }

  it.each(["ts", "mts", "cts", "js", "mjs"])("gives a .%s file the running package", async (extension) => {
    const source = `import { InputError } from "lockstep-rl"; export default InputError; export const n = 1;`;
    const exports = await loadModule(project({ [`env.${extension}`]: source }));
    expect(exports.default).toBe(InputError);
    expect(exports.n).toBe(1);
  });

  it("takes module.exports as the default export", async () => {
    const exports = await loadModule(project({ "env.cjs": `module.exports = require("lockstep-rl").InputError;` }));
    expect(exports.default).toBe(InputError);
  });

  it("invents no default export", async () => {
    expect((await loadModule(project({ "env.ts": "export const n: number = 1;" }))).default).toBeUndefined();
  });

  it("follows relative imports, with or without extensions", async () => {
    const file = project({
      "env.ts": `import a from "./a"; import { b } from "./b.js"; import { c } from "./c.ts"; import { d } from "./d";
        export default [a, b, c, d];`,
      "a.ts": "export default 1 as number;",
      "b.ts": "enum B { two = 2 } export const b = B.two;",
      "c.ts": "export const c = 3;",
      "d/index.ts": `export { InputError as d } from "lockstep-rl";`,
    });
    expect((await loadModule(file)).default).toEqual([1, 2, 3, InputError]);
  });

  it("runs a file once, whether named by relative path or by URL", async () => {
    const file = project({ "env.ts": "export default Symbol();" });
    const { default: first } = await loadModule(relative(".", file));
    expect(first).toBeTypeOf("symbol");
    expect((await loadModule(pathToFileURL(file).href)).default).toBe(first);
  });

  it("reads a byte-order mark and CRLF", async () => {
    const file = project({ "env.ts": "\uFEFFconst n: number = 1;\r\nexport default n;\r\n" });
    expect((await loadModule(file)).default).toBe(1);
  });

  it("allows top-level await in an ES module, and says so elsewhere", async () => {
    const source = "export default await Promise.resolve(1);";
    expect((await loadModule(project({ "env.mts": source }))).default).toBe(1);
    expect(await refusal(project({ "env.cts": source }))).toContain("env.cts:1: top-level await needs an ES module");
  });

  it("names UTF-16 as the cause, in an imported file too", async () => {
    const wide = Buffer.from("\uFEFFexport default 1;", "utf16le");
    expect(await refusal(project({ "env.ts": wide }))).toContain("env.ts is saved as UTF-16");
    expect(await refusal(project({ "env.ts": `import "./a";`, "a.ts": wide }))).toContain("a.ts is saved as UTF-16");
  });

  it.each(["ts", "js", "mjs", "cjs"])(
    "gives the line of a syntax error or a throw in a .%s file",
    async (extension) => {
      const name = `env.${extension}`;
      const broken = project({ [name]: "\n\nconst a = ;" });
      expect(await refusal(broken)).toContain(`: ${broken}:3: Unexpected`);
      const throwing = project({ [name]: `\nthrow new Error("no map");` });
      expect(await refusal(throwing)).toBe(`Cannot load "${throwing}": ${throwing}:2: no map`);
    },
  );

  it("finds a syntax error in an imported file", async () => {
    const file = project({ "env.ts": `import "./a.js";`, "a.js": "\nconst a = ;" });
    expect(await refusal(file)).toContain("a.js:2: Unexpected");
  });

  it("names a missing import on one line", async () => {
    expect(await refusal(project({ "env.ts": `import "./gone";` }))).toMatch(/^.*gone.*imported from .*env\.ts$/);
  });

  it("refuses a missing file, a folder and another kind of file", async () => {
    const folder = dirname(project({ "corridor.ts": "" }));
    expect(await refusal(join(folder, "coridor.ts"))).toContain(`Did you mean "corridor.ts"?`);
    expect(await refusal(join(folder, "gone", "env.ts"))).toContain("there is no file");
    expect(await refusal(folder)).toContain(`it is a folder. Name a file in it: "corridor.ts".`);
    expect(await refusal(join(folder, "package.json"))).toContain(`must end in one of ".ts"`);
  });
});

it("says what to do in a browser", async () => {
  vi.stubGlobal("process", undefined);
  const loading = loadModule("./env.ts");
  vi.unstubAllGlobals();
  await expect(loading).rejects.toThrow("only Node loads files");
});
